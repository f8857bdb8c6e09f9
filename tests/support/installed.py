"""Making a plugin look installed, without pip: all that it takes is a `dist-info` folder on the path."""


def declare(folder, package, **entry_points):
    """Add a distribution with these `coulisse` entry points to `folder`."""
    info = folder / f"{package}-0.3.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 0.3\n")
    lines = "".join(f"{name} = {target}\n" for name, target in entry_points.items())
    (info / "entry_points.txt").write_text(f"[coulisse]\n{lines}")
