"""Words that people use in headings and in cells. They are hints: the content must agree.

Matching ignores case, accents, spaces and punctuation.
"""

import re
import unicodedata
from functools import lru_cache

from schemas.times import TimeUnit, unit_named
from wearwatch.files.values.headings import Heading

_WORD = re.compile(r"[^\W\d_]+|\d+")
_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")


@lru_cache(maxsize=4096)
def fold(text: str) -> str:
    """
    >>> fold("Qualité_2"), fold("-1"), fold("+")
    ('qualite2', '-1', '+')
    """
    if not any(map(str.isalpha, text)):
        return text.strip().removesuffix(".0")
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).casefold()))


@lru_cache(maxsize=4096)
def words_of(text: str) -> tuple[str, ...]:
    """
    >>> words_of("machineID_no. 2")
    ('machine', 'id', 'no', '2')
    """
    return tuple(map(fold, _WORD.findall(_HUMP.sub(" ", text[:200]))))


class Words:
    """A word that ends in * is a stem, which may stand anywhere, as in Betriebsstunden."""

    def __init__(self, text: str) -> None:
        self.listed = [fold(word.rstrip("*")) for word in text.split()]
        self._all = frozenset(self.listed)
        self._stems = [fold(word[:-1]) for word in text.split() if word.endswith("*")]

    def __contains__(self, text: str) -> bool:
        return fold(text) in self._all

    def within(self, heading: Heading | str) -> bool:
        text = heading if isinstance(heading, str) else heading.name
        whole = fold(text)
        if whole in self._all or not self._all.isdisjoint(words_of(text)):
            return True
        return any(stem in whole for stem in self._stems)


# A heading that is exactly one of these words has that role, and the first in the list wins.
# People's files depend on that.
TIMES = Words(
    "time timestamp datetime timestring ts date zeit zeitstempel datum fecha t elapsed age hours "
    "days cycles minutes seconds weeks months"
)
ASSETS = Words("asset assetid assetname machine equipment device specimen host")
SENSORS = Words("sensor sensorid tag tagname field varname variable signal channel")
VALUES = Words("value varvalue wert")
ROW_NUMBERS = Words("# no nr id row index record unnamed0 table timems indexlevel0")
AGES = Words(f"life lifetime ttf {' '.join(TIMES.listed)} lower from start left")
ENDS = Words("upper until to end right time_upper time2")
THERMOMETERS = {
    "temperature": None,
    "temp": None,
    "tempc": "°C",
    "celsius": "°C",
    "kelvin": "K",
    "fahrenheit": "°F",
}

TIME = Words(
    "time timestamp* stamp epoch unix elapsed age runtime uptime lifetime life ttf tbf duration "
    "zeit* alter dauer* temps duree horodat* tiempo edad duracion vida tempo durata idade tijd* "
    "leeftijd levensduur tid czas время возраст наработка срок 时间* 時間* 時刻* 寿命* 시간*"
)
CALENDAR = Words("date datetime datum* fecha дата 日期* 日付* 日時*")
USAGE = Words("km kilomet* miles mileage distance odometer revolutions revs landings starts shots")
MACHINES = Words(
    "asset machine equipment equip eqp device specimen turbine wtg pump motor engine compressor "
    "fan gearbox conveyor crane fahrzeug véhicule vehículo generator inverter transformer chiller "
    "boiler vehicle truck robot bearing shaft maschine anlage gerät aggregat pumpe equipement "
    "appareil actif pompe moteur máquina equipo activo bomba dispositivo macchina impianto pompa "
    "equipamento ativo apparaat installatie maskin maszyna urządzenie stroj makine машина "
    "оборудование агрегат станок насос 设备 机器 設備 装置 설비"
)
PLACES = Words(
    "unit line station site location loc floc position cell battery tool node logger meter system "
    "serial sn item object einheit werkzeug prüfling linie unidad unité ligne línea"
)
LABELS = Words(
    "id no nr num number name code tag key ref nummer kennung bezeichnung nom numero nombre "
    "codigo nome naam номер 编号 名称 番号"
)
SERIES = Words(
    "sensor tag series metric parameter param measurement measurand measure point datapoint "
    "entity item itemid key name topic variable signal channel attribute property quantity "
    "characteristic messstelle messpunkt messgröße merkmal kanal capteur paramètre grandeur "
    "parámetro señal sensore parametro czujnik параметр датчик тег сигнал 测点 参数 传感器 タグ "
    "センサー"
)
VALUE = Words(
    "value values val valuey payload varvalue reading result state measurement measured data pv y "
    "wert messwert istwert valeur mesure valor lectura valore waarde värde verdi wartość hodnota "
    "değer значение 值 数值 値 값"
)
UNITS = Words(
    "unit units uom eu engunit engunits engineeringunit engineeringunits unitofmeasure "
    "unitofmeasurement einheit maßeinheit unité unidad unidade unità eenheid enhet jednostka "
    "единица 单位 単位"
)
QUALITY = Words(
    "quality* dataquality qualitycode qualityflag validity qual qc qualit* qualität qualité "
    "datenqualität güte calidad qualidade kwaliteit kvalitet jakość качество 质量 品質"
)
VALIDITY = Words("valid isvalid good isgood gültig statuscode")
INVALIDITY = Words("bad isbad invalid questionable ungültig")
EVENT = Words(
    "event eventtype ereignis événement evento gebeurtenis händelse zdarzenie событие 事件"
)
WORK = Words(
    "event action activity work job type kind maintenance task category maßnahme art typ tipo "
    "intervention acción"
)
PARTS = Words("part parts component bauteil komponente composant pièce componente pieza")
STATES = Words(
    "state condition status grade value zustand état estado stato toestand состояние rating 状态 "
    "状態"
)
# What describes a row, and does not say whose it is.
REMARKS = Words(
    "comment comments remark remarks note notes description message text reason who user operator "
    "inspector technician by author shift crew batch lot product program programme step stage job "
    "operation recipe order supplier vendor manufacturer make model material group status state "
    "condition mode phase result verdict label class grade alarm error fault flag weekday month "
    "hour minute day week weather source trial bemerkung* kommentar schicht bediener prüfer "
    "charge zustand hersteller commentaire opérateur état comentario observaciones operador turno "
    "lote estado"
)
SWITCHES = Words(
    "on off open closed run running stopped stop idle standby auto manual ok nok pass fail alarm "
    "warning normal high low medium good fair poor bad worn failed yes no true false ein aus"
)

ENTRY = Words(
    "entry entered enter truncat* trunc tl enrol* delayed eintritt* einstieg* entrée entrada "
    "ingresso"
)
BEGINNING = Words(
    "start tstart starttime from begin began initial first t0 lower left low lo beginn* anfang* "
    "von début inicio inicial desde inizio начало"
)
ENDING = Words(
    "stop tstop exit end ended final last to until t1 upper right high hi time2 ende* bis "
    "austritt* fin salida hasta fine uscita sortie конец"
)
BOUNDS = Words("lower upper left right low high lo hi from to until von bis inspection inspected")
INSTALLED = Words(
    "install* commission* fitted inservice* built new start from einbau* inbetrieb* montage pose "
    "miseenservice* instala* montaje"
)
STATUS = Words("status state event outcome delta zustand état statut estado stato статус 状态 状態")
FAILURE = Words(
    "fail* awaria event dead death died broke* observed defect* defekt* ausfall* ausgefallen "
    "panne défaill* fall falla fallo falha avería guasto gefaald отказ* 故障* 失效*"
)
SURVIVAL = Words(
    "censored* suspend* suspension* surviv* alive running working operating active inservice* "
    "intact ok healthy runout* zensiert* läuft inbetrieb censuré censurée censurado censurato "
    "gecensureerd цензур* 删失* 打ち切り*"
)
# In some traditions a 1 under these is a failure, and in others a survivor.
CENSORING = Words("cens censor* censur* zensur* zensier* cnsr")
NEGATIONS = Words(
    "not non no never un uncensored unfailed nicht kein keine sin sans не без "
    "without ohne senza sem zonder geen niet bez free frei 无* 未* 無*"
)
COUNTS = Words(
    "count counts quantity qty anzahl stück stückzahl menge quantité effectif cantidad quantità "
    "pcs pieces stk quantidade aantal antal ilość количество 数量 個数 台数"
)
MAYBE_COUNTS = Words(
    "n weight weights wt freq frequency number num units multiplicity häufigkeit fréquence nombre "
    "frecuencia frequenza"
)

YES = Words("1 true yes y t x ja j oui sí sim да 是 wahr vrai verdadero")
NO = Words("0 false no n f nein non não nee нет 否 falsch faux falso")
GOOD = Words(
    "good ok true 1 192 216 valid gut gültig bon bonne bueno buena buono bom goed хорошее 良好"
)
BAD = Words(
    "bad* suspect uncertain* questionable invalid commfail* schlecht ungültig mauvais malo mala"
)
FAILED = Words(
    "failed failure fail fails breakdown broken dead died defective corrective ausfall "
    "ausgefallen defekt panne défaillance défaillant enpanne fallo falla fallado fallido avería "
    "falha falhou guasto rotto gefaald defect awaria отказ 故障 失效"
)
SURVIVED = Words(
    "censored rightcensored right suspended suspension susp running stillrunning survived "
    "survivor surviving alive working operating operational active inservice ok good intact "
    "runout unfailed pass passed notfailed nofailure zensiert läuft inbetrieb intakt censuré "
    "suspendu enservice censurado suspendido enservicio funcionando operativo censurato sospeso "
    "inservizio suspenso работает 删失 正常 打ち切り"
)
REPLACED = Words(
    "replaced replacement replace renewed renewal installed installation install commissioned "
    "fitted exchanged swapped changed changeout ersetzt getauscht ausgetauscht austausch tausch "
    "wechsel einbau eingebaut remplacé remplacement installé reemplazo reemplazado sustituido "
    "sustitución instalado instalación sostituito sostituzione substituído substituição troca "
    "vervangen wymiana замена установка 更换 交換"
)
CANCELLED = Words(
    "cancelled canceled can void rejected storniert annulé annulée cancelado cancelada anulado "
    "annullato geannuleerd отменен 取消"
)
# Said of a reading, and not of the machine.
SENSOR_FAULTS = Words(
    "sensor* wire comm comms communication overrange underrange overflow timeout invalid ungültig "
    "fühler* drahtbruch"
)
ROUTINE = Words("inspect* inspekt* inspecc* lubric* greas* clean* calibrat* check checked")

_TIME_UNITS: dict[TimeUnit, Words] = {
    "s": Words("secs sekunden secondes segundos secondi"),
    "min": Words("mins minuten minutos minuti"),
    "h": Words("hrs std stunden* heures horas ore uren uur timmar godziny часы часов ч 小时*"),
    "d": Words("tage tagen betriebstage jours días dias giorni dagen dagar dni дни дней сутки 天"),
    "week": Words("wk wks wochen semaines semanas settimane weken"),
    "month": Words("monate monaten mois meses mesi maanden месяцы"),
    "year": Words("jahre jahren ans années años anos anni jaar jaren år lat лет годы"),
    "cycles": Words("zyklen* zyklus lastwechsel ciclos ciclo cicli cycli циклы"),
}
_FRACTIONS = {"ms": 1e-3, "msec": 1e-3, "milliseconds": 1e-3, "us": 1e-6, "μs": 1e-6}
_PREFIXED = re.compile(r"(k|kilo|mega|m(?=cyc))(h|hrs?|hours|cyc|cycles)")
_POWER = re.compile(r"(?<!\d)(?:10\^|1[eE]\+?)0?(\d)(?!\d)|10([²³⁴⁵⁶])")
_MULTIPLES = {
    **dict.fromkeys(("1000", "k", "kilo", "thousand", "thousands", "tausend", "tsd"), 1e3),
    **dict.fromkeys(("1000000", "mega", "million", "millions", "millionen", "mio"), 1e6),
}


def time_unit_of(said: Heading | str | None) -> tuple[TimeUnit, float] | None:
    """The unit of time that a heading or a word gives, and what to multiply by to be in it.

    >>> time_unit_of("Betriebsstunden"), time_unit_of("age_yrs"), time_unit_of("time_ms")
    (('h', 1.0), ('year', 1.0), ('s', 0.001))
    """
    text = (said.unit or said.name) if isinstance(said, Heading) else said or ""
    words = words_of(text)
    factor = _multiplier(text)
    for word in reversed(words):
        if prefixed := _PREFIXED.fullmatch(word):
            return unit_named(prefixed[2]) or "cycles", 1e3 if prefixed[1][0] == "k" else 1e6
        if word in _FRACTIONS:
            return "s", _FRACTIONS[word]
        # A lone letter is a unit only at the end, and "min" may be a minimum.
        short = (len(word) == 1 or word == "min") and word != words[-1]
        if not short and (unit := unit_named(word)):
            return unit, factor
    return next(((unit, factor) for unit, own in _TIME_UNITS.items() if own.within(text)), None)


def _multiplier(text: str) -> float:
    """
    >>> [_multiplier(text) for text in ("cycles (x10^3)", "10⁶ cycles", "Mio. Zyklen")]
    [1000.0, 1000000.0, 1000000.0]
    """
    if power := _POWER.search(text[:200]):
        return float(10 ** int(unicodedata.normalize("NFKC", power[1] or power[2])))
    found = (_MULTIPLES.get(word) for word in words_of(text))
    return next(filter(None, found), 1.0)


def names_one(heading: Heading, nouns: Words) -> bool:
    """Whether a heading is such a noun with a label, as machineID and Anlagennummer are."""
    words, whole = words_of(heading.name), fold(heading.name)
    if any(word in nouns for word in words) and all(
        word in nouns or word in LABELS or word in ("de", "n") for word in words
    ):
        return len(words) > 1
    return any(
        whole.startswith(noun) and whole[len(noun) + joint :] in LABELS
        for noun in nouns.listed
        for joint in (0, 1)
        if not joint or whole[len(noun) : len(noun) + 1] in ("n", "e", "s")
    )
