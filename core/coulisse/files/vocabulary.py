"""The words of headers and cells, in English, French and Dutch, as `fold` leaves them."""

import re
import unicodedata


def fold(text: str) -> str:
    """Letters and digits only, in lower case and with no accents: `Prix d'exercice` is `prixdexercice`."""
    if text.isascii() and text.isalnum():
        return text.lower()
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", text[:200]).casefold())


def _meanings(**words: str) -> dict[str, str]:
    return {word: meaning for meaning, spellings in words.items() for word in spellings.split()}


HEADERS = _meanings(
    date="date day pricedate tradedate orderdate businessdate positiondate asof asofdate valuationdate "
    "tradingday jour seance datedeseance datedenegociation datum handelsdag handelsdatum",
    time="ts timestamp datetime time tradetime ordertime transacttime executiontime timeutc utctime "
    "timestamputc datetimeutc gmttime localtime horodatage dateheure dateetheure heure tijdstip "
    "datumtijd tijd",
    instrument="instrument instrumentid instrumentcode contractcode contract series security contrat serie "
    "instrumentname contractname description libelle omschrijving",
    **{"class": "class classcode productcode product root code classe produit klasse"},
    symbol="symbol ticker underlying symbole sousjacent mnemo mnemonique symbool onderliggendewaarde fonds",
    isin="isin isincode codeisin",
    month="contractmonth expirymonth deliverymonth month expiry expiration maturity expirydate "
    "expirationdate maturitydate delivery monthcode tenor term years echeance datedecheance maturite mois "
    "maand expiratie expiratiemaand expiratiedatum vervaldatum vervaldag afloopdatum looptijd",
    year="contractyear expiryyear year annee jaar",
    right="right callput putcall cp pc optiontype calloption putorcall typedoption optietype",
    strike="strike strikeprice exerciseprice prixdexercice prixexercice exercice uitoefenprijs",
    version="version versie",
    lot="lot lotsize contractsize tradingunit quotite tailleducontrat contractgrootte",
    settlement="settlement settlementprice settle settleprice settl dsp dailysettlementprice compensation "
    "coursdecompensation prixdecompensation compens afrekenkoers afrekenprijs settlementprijs",
    close="close closeprice closingprice closing closelast cloture coursdecloture fermeture clot slot "
    "slotkoers slotprijs",
    fair_value="fairvalue theo theoretical theoreticalprice theoreticalvalue valeurtheorique "
    "theoretischewaarde",
    price="price limitprice limit orderprice tradeprice fillprice executionprice execprice px premium prix "
    "prixlimite courslimite limite cours prime prijs limietprijs limiet koers premie",
    last="last lastprice lasttrade lastpx dernier derniercours laatste laatstekoers",
    average_price="averageprice avgprice avgpx averagecost avgcost costprice prixmoyen prixderevient pru "
    "gemiddeldeprijs gak",
    reference="reference referenceprice refprice prixdereference coursdereference referentieprijs",
    bid="bid bidprice bestbid achat demande bied biedprijs biedkoers",
    ask="ask askprice offer bestask vente offre laat laatprijs laatkoers",
    bid_qty="bidqty bidsize bidquantity",
    ask_qty="askqty asksize askquantity offersize",
    call="call calls callprice callsettlement calllast prixcall callprijs",
    put="put puts putprice putsettlement putlast prixput putprijs",
    call_bid="callbid bidcall",
    call_ask="callask askcall",
    put_bid="putbid bidput",
    put_ask="putask askput",
    spot="spot spotprice underlyingprice indexlevel courssousjacent",
    delta="delta",
    id="id orderid clordid clientorderid order orderno ordernumber orderref ref ordre idordre "
    "numerodordre nordre ordernummer ordernr",
    trade_id="tradeid execid executionid fillid tradeno tradenumber transactionid transactienummer",
    account="account accountid accountno accountnumber acct portfolio book compte numerodecompte "
    "portefeuille rekening rekeningnummer",
    side="side buysell bs direction longshort sens achatvente av koopverkoop kv richting kant zijde",
    qty="qty quantity orderqty lots size contracts volume quantite qte nombre aantal hoeveelheid",
    position="position netposition netqty netquantity net pos openposition positionnette solde positie "
    "nettopositie",
    long="long longqty longquantity longposition longs",
    short="short shortqty shortquantity shortposition shorts",
    action="action request operation actie",
    type="type kind soort",
    order_type="ordertype ordtype typedordre ordersoort",
    tif="tif timeinforce validity duration validite geldigheid",
    expire_date="expiredate goodtill goodtilldate gooduntil validuntil gtd datedevalidite geldigtot",
    facility="facility",
    legs="legs strategy strategie",
    hedge_delta="hedgedelta",
    hedge_price="hedgeprice",
    deadline="deadline",
    ex_date="exdate exdividenddate exdivdate exdividend datededetachement detachement datedetachement "
    "exdatum exdividenddatum",
    dividend="dividend dividends dividendamount grossdividend dividendpershare dividende dividendes",
    amount="amount grossamount montant montantbrut bedrag",
    special="special exceptional exceptionnel speciaal",
    rate="rate zerorate zcrate zerocouponrate interestrate spotrate taux tauxzerocoupon tauxzc rente",
    rate_percent="ratepercent ratepct",
)
"""Each header's role. Where two headers of a file have one role, the earlier word here wins."""
ROLES = frozenset(HEADERS.values())
NUMERIC_ROLES = frozenset(
    _meanings(
        numeric="strike lot settlement close fair_value price last average_price reference bid ask bid_qty "
        "ask_qty call put call_bid call_ask put_bid put_ask spot delta qty position long short "
        "hedge_delta hedge_price dividend amount rate rate_percent"
    )
)
DATE_ROLES = frozenset({"date", "time", "month", "expire_date", "deadline", "ex_date"})
TRADE_DATES = frozenset({"tradedate", "orderdate", "datedenegociation", "handelsdatum"})

SIDES = _meanings(
    buy="buy b bought bot bid long l achat a acheter achete koop k kopen gekocht",
    sell="sell s sold sld offer short vente v vendre vendu verkoop verkopen verkocht",
)
RIGHTS = _meanings(
    C="c call calls optiondachat calloptie", P="p put puts optiondevente putoptie", F="f fut future futures"
)
ACTIONS = _meanings(
    new="new ordernew nouveau nouvel nieuw",
    amend="amend orderamend modify replace modifier modification wijzig wijzigen",
    cancel="cancel ordercancel annuler annulation annuleer annuleren",
)
TIMES_IN_FORCE = _meanings(
    day="day d gfd jour dag dagorder",
    gtc="gtc goodtillcancel goodtillcancelled goodtillcanceled revocation doorlopend",
    gtd="gtd goodtilldate",
    ioc="ioc immediateorcancel fak",
    fok="fok fillorkill",
)
FACILITIES = _meanings(book="book cob orderbook", lis="lis largeinscale block", atomx="atomx")
LIMIT_ORDER = _meanings(limit="limit lmt l limite acourslimite limiet limietorder")
SPECIAL = _meanings(
    special="true yes y 1 x oui vrai ja waar special exceptional extraordinary exceptionnel speciaal",
    ordinary="false no n 0 non faux nee onwaar ordinary regular interim final cash ordinaire acompte solde "
    "gewoon slot",
)
BOOLEANS = _meanings(true="true yes 1 oui vrai ja waar", false="false no 0 non faux nee onwaar")
NO_VALUE = frozenset({"", "-", "--", "–", "—", "null", "none", "nan", "n/a", "na", "#n/a", "n.a."})
TOTALS = frozenset({"total", "totals", "grandtotal", "totalgeneral", "totaux", "totaal", "sum", "somme"})

_MONTH_NAMES = (
    "january janvier januari",
    "february fevrier februari",
    "march mars maart mrt",
    "april avril",
    "may mai mei",
    "june juin juni",
    "july juillet juli",
    "august aout augustus",
    "september septembre",
    "october octobre oktober",
    "november novembre",
    "december decembre",
)
MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"  # juin or juillet
}
MONTH_CODES = {code: number for number, code in enumerate("fghjkmnquvxz", 1)}
WEEKDAYS = frozenset(
    _meanings(
        day="monday tuesday wednesday thursday friday saturday sunday mon tue wed thu fri sat sun "
        "lundi mardi mercredi jeudi vendredi samedi dimanche lun mar mer jeu ven sam dim "
        "maandag dinsdag woensdag donderdag vrijdag zaterdag zondag ma di wo do vr za zo"
    )
)
