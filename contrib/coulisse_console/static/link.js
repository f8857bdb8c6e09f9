// The link to the service: the token, the pulling of frames, and controls.

const RETRY_MS = 1000;
const GIVE_UP_MS = 15_000;

/** The token comes after `#`, which no server or proxy sees. It leaves the address bar at once. */
export function takeToken() {
  const token = /^#token=(.+)/.exec(location.hash)?.[1];
  if (!token) return;
  setToken(token);
  history.replaceState(null, "", location.pathname);
}

export function setToken(text) {
  sessionStorage.setItem("token", text.replace(/^.*#token=/, "").replace(/[^!-~]/g, ""));
}

export const hasToken = () => Boolean(sessionStorage.getItem("token"));

async function post(path, body, signal) {
  const headers = { Authorization: `Bearer ${sessionStorage.getItem("token")}`, "Content-Type": "application/json" };
  const response = await fetch(path, { method: "POST", headers, body: JSON.stringify(body), signal });
  if (response.ok) return response.json();
  throw Object.assign(new Error(await response.text()), { status: response.status });
}

/** Resolves once the control is in the journal. An error's `status` is set if it was refused. */
export const control = (message) => post("api/control", message, AbortSignal.timeout(GIVE_UP_MS));

/** Pulls frames for ever, one at a time. It returns a function that asks for the next one at once. */
export function follow(view, onFrame, onFailure) {
  let hurry = new AbortController();
  const pause = (milliseconds) =>
    new Promise((resolve) => {
      if (milliseconds) setTimeout(resolve, milliseconds);
      hurry.signal.addEventListener("abort", resolve);
    });
  const show = (frame) => {
    try {
      onFrame(frame);
    } catch (error) {
      reportError(error);
      throw Object.assign(new Error("The page could not draw an update; reload it."), { status: 0 });
    }
  };
  (async () => {
    for (let wait = false; ; ) {
      hurry = new AbortController();
      try {
        const signal = AbortSignal.any([hurry.signal, AbortSignal.timeout(GIVE_UP_MS)]);
        const frame = await post("api/frame", { ...view(), wait }, signal);
        if (!hurry.signal.aborted) show(frame);
        wait = !hurry.signal.aborted;
      } catch (error) {
        wait = false;
        if (hurry.signal.aborted) continue;
        onFailure(error);
        await pause(error.status === 401 ? null : RETRY_MS);
      }
    }
  })();
  return () => hurry.abort();
}
