"""The headings that surveyors give to each quantity.

Spellings are in lower case, without spaces or punctuation, and with "d" for a delta.
"""

from itertools import product

from misclose.engine.readers.tables.units import Dimension

AXIS_PAIRS = ("xx", "xy", "xz", "yy", "yz", "zz")


def _joined(first: str, second: str) -> str:
    return " ".join(map("".join, product(first.split(), second.split())))


def _either_way(first: str, second: str) -> str:
    return f"{_joined(first, second)} {_joined(second, first)}"


_MARK = "station stn sta point pt mark bm benchmark site"
_LABEL = "name id no number"
_NAMED_MARK = f"{_MARK} {_LABEL} {_joined(_MARK, _LABEL)}"
_HEIGHT = "height ht hgt elevation elev level"
_SD = "sd s σ sig sigma std stdev stddev standarddeviation stderr standarderror 표준편차"
_BACK, _FORE = "bs back backsight 후시", "fs fore foresight 전시"
_INTERMEDIATE = "is int inter intermediate intermediatesight intersight 중간점 중간시"
_READING = "reading readings rdg staff 읽음값"
_DISTANCE = "dist distance length 거리"
_NUMBERED = {"xx": 11, "xy": 12, "xz": 13, "yy": 22, "yz": 23, "zz": 33}

_QUANTITIES: dict[Dimension, dict[str, str]] = {
    "text": {
        "from": f"from {_either_way('from start', _NAMED_MARK)} {_joined(_MARK, '1 a')} basestation "
        "시점 시작점 출발점 기점 시점명 시작측점 후시점 " + _joined(_BACK, _NAMED_MARK),
        "to": f"to {_either_way('to end', _NAMED_MARK)} {_joined(_MARK, '2 b')} roverstation "
        "종점 끝점 도착점 종점명 종료점 도착측점 전시점 " + _joined(_FORE, _NAMED_MARK),
        "name": f"name {_MARK} {_joined(_MARK, 'name')} "
        "점명 측점 측점명 점명칭 기준점 기준점명 수준점 수준점명 이름",
        "date": f"date datetime timestamp {_either_way('date', 'obs observed observation survey start')} "
        "날짜 일자 일시 관측일 관측일자 관측일시 관측날짜 측량일 측량일자",
        "at": f"at {_either_way('at occupied', _NAMED_MARK)} occupied standpoint vertex 기계점 관측점",
        "set": "set round setno 대회",
        "frame": "frame referenceframe 기준계",
        "time": "time utc timeutc 시각 시간 관측시각 관측시간",
        "meter": "meter gravimeter instrument meterid 중력계",
        "session": f"session sess {_joined('session', _LABEL)} 세션 세션명",
        "remark": "remark remarks comment comments note notes description 비고 적요",
        "role": "role 역할",
        "type": "type status class kind use usage constraint pointtype 구분 종류",
        "fixed": "fixed fix held hold control iscontrol isfixed 고정",
        "unit": "unit units 단위",
        "use": "used include included enabled enable active valid accept accepted 사용",
        "exclude": "exclude excluded ignore reject rejected disabled disable omit skip deleted 제외",
        "zone": "utmzone mgazone",
    },
    "length": {
        **{
            f"d{axis}": f"d{axis} {_either_way(axis, 'diff difference vector component baseline')} "
            f"{axis}차 기선{axis}"
            for axis in "xyz"
        },
        "de": "de deast deasting",
        "dn": "dn dnorth dnorthing",
        "dh": f"dh {_joined('d', _HEIGHT)} {_either_way('diff difference', f'h {_HEIGHT}')} "
        f"{_either_way('dh', 'obs observed measured mean')} risefall dhmarks dhmarktomark "
        "고저차 높이차 표고차 비고차 수준차 관측고저차",
        "length": "length len distance dist "
        f"{_joined('section line route run levelled leveled', 'length distance')} "
        "거리 길이 연장 노선거리 노선길이 구간거리 관측거리",
        **{axis: f"{axis} {axis}좌표 {_either_way(axis, 'geocentric coord coordinate')}" for axis in "xyz"},
        "e": "e east easting eastings 동좌표",
        "n": "n north northing northings 북좌표",
        "lone_h": "h",
        "up": "up u du",
        "slope_distance": f"{_joined('slope slant s', _DISTANCE)} 사거리 경사거리",
        "horizontal_distance": f"hd {_joined('horizontal horiz hor hz h', _DISTANCE)} 수평거리",
        "target_height": f"th hr {_either_way('target reflector prism rod', f'h {_HEIGHT}')} 목표고 시준고",
        "sd_distance": _either_way(_SD, "dist distance"),
        "instrument_height": f"hi ih {_either_way('instrument instr inst meter sensor', f'h {_HEIGHT}')} 기계고",
        "h": f"{_either_way('ell ellip ellips ellipsoid ellipsoidal', f'h {_HEIGHT}')} hae "
        "타원체고 타원체높이",
        "height": f"{_HEIGHT} rl reducedlevel {_either_way('ortho orthometric normal', f'h {_HEIGHT}')} "
        "표고 높이 정표고 지반고 해발고도",
        "geoid_height": f"geoid undulation {_joined('geoid', f'n h sep separation undulation {_HEIGHT}')} ngeoid 지오이드고",
        "backsight": f"{_BACK} {_joined(_BACK, _READING)} 후시bs",
        "foresight": f"{_FORE} {_joined(_FORE, _READING)} 전시fs 전시tp 이기점 이기점tp 전시이기점",
        "intermediate": f"{_INTERMEDIATE} {_joined(_INTERMEDIATE, _READING)} 전시ip 중간점ip 전시중간점",
        "back_distance": _either_way(_BACK, _DISTANCE),
        "fore_distance": _either_way(_FORE, _DISTANCE),
        "intermediate_distance": _either_way(_INTERMEDIATE, _DISTANCE),
        "chainage": "chainage ch stationing cumulativedistance 누가거리 추가거리 누적거리",
        "sd": _SD,
        "sd_dh": _either_way(_SD, "dh"),
        **{f"s{axis}": f"{_either_way(_SD, f'{axis} d{axis}')} m{axis}" for axis in "xyz"},
        "sd_e": _either_way(_SD, "e east easting lon longitude"),
        "sd_n": _either_way(_SD, "n north northing lat latitude"),
        "sd_plane": _either_way(_SD, "horizontal horiz hor en xy"),
        "sd_u": _either_way(_SD, f"u up h v vertical {_HEIGHT} 표고"),
    },
    "area": {
        "variance": "var variance 분산",
        **{
            f"c{pair}": _joined("c cov covar covariance s σ sigma 공분산", f"{pair} {pair[::-1]} {number}")
            + f" covd{pair[0]}d{pair[1]} "
            + (_joined("var variance", f"{pair[0]} d{pair[0]} {pair}") if pair[0] == pair[1] else "")
            for pair, number in _NUMBERED.items()
        },
        **{f"q{pair}": f"q{pair} q{number}" for pair, number in _NUMBERED.items()},
    },
    "angle": {
        "lat": "lat latitude φ 위도",
        "lon": "lon long lng longitude λ 경도",
        "angle": "angle horizontalangle hzangle 각 각도 수평각 교각 협각",
        "direction": "direction dir hz ha horizontaldirection circlereading 방향 방향관측",
        "azimuth": "azimuth az bearing 방위각 방향각",
        "zenith": "zenith zenithangle zenithdistance za 천정각",
        "elevation_angle": "elevationangle elevangle altitudeangle slopeangle inclination 고저각",
        "xi": "xi ξ",
        "eta": "eta η",
        "sd_angle": _either_way(_SD, "angle direction hz azimuth"),
        "sd_zenith": _either_way(_SD, "zenith za"),
    },
    "gravity": {
        "gravity": "gravity grav 중력 중력값",
        "gravity_reading": "reading meterreading gravityreading value 읽음값 관측값",
        "dg": "dg dgravity gravitydifference 중력차",
        "tide": "tide tidecorrection earthtide 조석보정",
        "sd_gravity": _either_way(_SD, "g gravity dg"),
    },
    "number": {
        "setups": f"setups setup stations {_joined('n no noof num numberof', 'setups stations')} setupcount "
        "측점수 설치횟수 기계설치횟수 기계수",
        "dial": "dial dialreading counter counterreading 다이얼",
        "interval_factor": "intervalfactor factorforinterval",
        "epoch": "epoch",
        "m0": "m0 s0 sigma0 σ0",
        **{
            f"r{pair}": _joined("r ρ rho cor corr correlation 상관계수", f"{pair} {pair[::-1]}")
            for pair in ("xy", "xz", "yz")
        },
    },
}

# These name the quantity only where no plainer heading does: "id" beside "name" is a row number.
_FALLBACKS = {
    "from": "start begin base ref reference origin",
    "to": "end finish rover target destination",
    "name": f"id {_joined(_MARK, 'id no number code')} 점번호 측점번호",
    "length": "l",
    "gravity": "g",
    "dh": "vd verticaldistance vertdist",
    # These do not say where zero is.
    "zenith": "va verticalangle vertangle vangle 연직각",
}

DIMENSIONS = {quantity: dimension for dimension, group in _QUANTITIES.items() for quantity in group}
# A column such as "lat minutes" completes the one that has the degrees.
DIMENSIONS |= {
    f"{angle} {part}": "number" for angle in _QUANTITIES["angle"] for part in ("minutes", "seconds")
}
# No heading spells these. A column takes one of them from the columns beside it.
DIMENSIONS |= {"sd_height": "length", "e again": "length", "n again": "length"}
FALLBACK_SPELLINGS = {word: quantity for quantity, words in _FALLBACKS.items() for word in words.split()}
SPELLINGS = FALLBACK_SPELLINGS | {
    word: quantity
    for group in _QUANTITIES.values()
    for quantity, words in group.items()
    for word in words.split()
}
