"""Invented figures, laid out in the manner of offices, banks and vendors."""

import numpy as np
import pandas as pd
import pytest
from babel.dates import get_month_names

from pencast import PencastError

MONTHS = pd.period_range("2021-01", periods=30, freq="M")
QUARTERS = pd.period_range("2016Q1", periods=30, freq="Q")
YEARS = pd.period_range("1994", periods=30, freq="Y")
A = [round(100.4 + 0.7 * i + i % 3, 1) for i in range(30)]
B = [round(55.2 - 1.3 * i + i % 4, 1) for i in range(30)]
ROMAN = ["I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII"]


def comma(figure):
    return str(figure).replace(".", ",")


def month(period, language, width="wide"):
    return get_month_names(width, "stand-alone", language)[period.month]


def lines(form, periods=MONTHS):
    return "".join(form(p, a, b) + "\n" for p, a, b in zip(periods, A, B, strict=True))


def row(cells, separator=","):
    return separator.join(map(str, cells)) + "\n"


def once(period):
    """The year, on its first month or quarter only."""
    return period.year if period.start_time.month == 1 else ""


def by_year(figures, separator=",", write=str):
    return "".join(
        row([2021 + n, *map(write, figures[12 * n : 12 * n + 12]), *[""] * 6 * (n == 2)], separator)
        for n in range(3)
    )


def by_month(figures):
    return "".join(
        row([month(MONTHS[m], "ru"), *map(comma, figures[m::12])], ";") for m in range(12)
    )


SDMX = "ESTAT:X(1.0),18/12/24 11:00:00"
ENGLISH = [month(p, "en", "abbreviated") for p in MONTHS[:12]]

# The text, the periods of its figures, and the names of the series A and, if it is there, B.
FILES = {
    "SDMX-CSV": (
        "DATAFLOW,LAST UPDATE,freq,unit,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG,CONF_STATUS\n"
        + lines(lambda p, a, b: f"{SDMX},M,I21,DE,{p},{a},{'p' * (p.year > 2022)},")
        + lines(lambda p, a, b: f"{SDMX},M,I21,FR,{p},{b},,"),
        MONTHS,
        ["DE", "FR"],
    ),
    "SDMX-CSV by year": (
        "DATAFLOW,LAST UPDATE,freq,geo,TIME_PERIOD,OBS_VALUE,DECIMALS,UNIT_MULT\n"
        + lines(lambda p, a, b: f"{SDMX},A,NA,{p},{a},1,6\n{SDMX},A,FR,{p},{b},1,6", YEARS),
        YEARS,
        ["NA", "FR"],
    ),
    "SDMX-CSV with labels": (
        "STRUCTURE,REF_AREA,Reference area,TIME_PERIOD,Time period,OBS_VALUE,Observation value,"
        "BASE_PER\n"
        + lines(
            lambda p, a, b: (
                f"DATAFLOW,AUT,Austria,{p.year}-Q{p.quarter},,{a},,2015\n"
                f"DATAFLOW,BEL,Belgium,{p.year}-Q{p.quarter},,{b},,2020"
            ),
            QUARTERS,
        ),
        QUARTERS,
        ["AUT", "BEL"],
    ),
    "BIS flat": (
        "FREQ:Frequency,REF_AREA:Reference area,TIME_PERIOD:Time period or range,"
        "OBS_VALUE:Observation Value,UNIT_MULT:Unit Multiplier,DECIMALS:Decimals\n"
        + lines(lambda p, a, b: f"M: Monthly,CH,{p},{a},0,2\nM: Monthly,JP,{p},{b},0,2"),
        MONTHS,
        ["CH", "JP"],
    ),
    "Statistics Canada, whole table": (
        "REF_DATE,GEO,DGUID,UOM,UOM_ID,SCALAR_ID,VECTOR,COORDINATE,VALUE,STATUS,DECIMALS\n"
        + lines(
            lambda p, a, b: (
                f"{p},Canada,2016A0,Units,300,0,v1,1.1,{a},,1\n"
                f"{p},Yukon,2016A6,Units,300,0,v2,2.1,{b},E,1"
            )
        ),
        MONTHS,
        ["Canada", "Yukon"],
    ),
    "SNB": (
        '"CubeId";"x"\n"PublishingDate";"2023-07-21 09:00"\n\n"Date";"D0";"Value"\n'
        + lines(lambda p, a, b: f'"{p}";"M1";"{a}"\n"{p}";"M2";"{b}"'),
        MONTHS,
        ["M1", "M2"],
    ),
    "INE Spain": (
        "Total Nacional;Comunidades;Periodo;Total\n"
        + lines(lambda p, a, b: f"Nacional;;{p.year}M{p.month:02};{comma(a)}")
        + lines(lambda p, a, b: f"Nacional;01 Sur;{p.year}M{p.month:02};{comma(b)}"),
        MONTHS,
        ["Nacional", "Nacional 01 Sur"],
    ),
    "CBS": (
        "ID;Regio;Perioden;Productie_1\n"
        + lines(lambda p, a, b: f"{2 * p.ordinal};N;{p.year}KW0{p.quarter};{a}", QUARTERS)
        + lines(lambda p, a, b: f"{2 * p.ordinal + 1};Z;{p.year}KW0{p.quarter};{b}", QUARTERS)
        + "7;N;2016JJ00;101.0\n",
        QUARTERS,
        ["N", "Z"],
    ),
    "Destatis flat": (
        "statistics_code;time_code;time;1_code;1_label;2_code;value;value_unit;value_q\n"
        + lines(
            lambda p, a, b: (
                f"61111;JAHR;{p.year};MONAT{p.month:02};{month(p, 'de')};W1;{comma(a)};2020=100;e\n"
                f"61111;JAHR;{p.year};MONAT{p.month:02};{month(p, 'de')};W2;{comma(b)};2020=100;p"
            )
        ),
        MONTHS,
        ["W1", "W2"],
    ),
    "Destatis across": (
        "Tabelle: 0\n"
        + row(["", "", *map(once, QUARTERS)], ";")
        + row(["", "", *(f"{p.quarter}. Quartal" for p in QUARTERS)], ";")
        + row(["Konsum", "Mrd. EUR", *map(comma, A)], ";")
        + row(["Saldo", "Mrd. EUR", *map(comma, B)], ";")
        + "__________\nStand: 14.02.2024 / 10:00:00\n",
        QUARTERS,
        ["Konsum", "Saldo"],
    ),
    "Destatis sections": (
        "Tabelle: 0\n;;Index\nOriginalwerte\n"
        + lines(lambda p, a, b: f"{p.year};{month(p, 'de')};{comma(a)}")
        + "Bereinigt\n"
        + lines(lambda p, a, b: f"{p.year};{month(p, 'de')};{comma(b)}"),
        MONTHS,
        ["Originalwerte Index", "Bereinigt Index"],
    ),
    "BEA table": (
        "Table 1. Output\n[Billions]\n"
        + row(["Line", "", *(p.year for p in QUARTERS)])
        + row(["Line", "", *(f"Q{p.quarter}" for p in QUARTERS)])
        + row([1, "Output", *A])
        + row([2, "Goods", *B]),
        QUARTERS,
        ["Output", "Goods"],
    ),
    "items under their sections": (
        row(["", *QUARTERS]) + "Exports\n" + row(["Goods", *A]) + "Imports\n" + row(["Goods", *B]),
        QUARTERS,
        ["Exports Goods", "Imports Goods"],
    ),
    "two tables across, one below the other": (
        "Levels\n"
        + row(["", *QUARTERS])
        + row(["GDP", *A])
        + "Changes\n"
        + row(["", *QUARTERS])
        + row(["GDP", *B]),
        QUARTERS,
        ["Levels GDP", "Changes GDP"],
    ),
    "Eurostat workbook with flags": (
        "Dataset:,X\n"
        + row(["TIME", *(f"{p}," for p in MONTHS)])
        + "GEO (Labels)\n"
        + row(["Aland", *(f"{a},p" for a in A)])
        + row(["Bland", *(f"{b}," for b in B)]),
        MONTHS,
        ["Aland", "Bland"],
    ),
    "World Bank DataBank": (
        row(["Series Name", "Series Code", "Country Name", *(f"{p} [YR{p}]" for p in YEARS)])
        + row(["Output", "O.X", "Aland", *A])
        + row(["Output", "O.X", "Bland", *B])
        + ",,\nLast Updated: 01/28/2024\n",
        YEARS,
        ["Aland", "Bland"],
    ),
    "IMF outlook": (
        row(["WEO Country Code", "Country", "Units", *YEARS, "Estimates Start After"], "\t")
        + row([512, "Aland", "Index", *A, 2021], "\t")
        + row([914, "Bland", "Index", *B, 2022], "\t"),
        YEARS,
        ["Aland", "Bland"],
    ),
    "Nordic across": (
        '"0: Index, by month"\n\n'
        + row(["group", *(f"Index {p.year}M{p.month:02}" for p in MONTHS)], ";")
        + row(["All", *A], ";")
        + row(["Food", *B], ";"),
        MONTHS,
        ["All", "Food"],
    ),
    "Nordic across with two measures": (
        row(
            ["group", *(f"{m} {p.year}K{p.quarter}" for m in ("Level", "Change") for p in QUARTERS)]
        )
        + row(["GDP", *A, *B]),
        QUARTERS,
        ["Level", "Change"],
    ),
    "a date above two measures": (
        row(["", *(f"{p}," for p in MONTHS)])
        + row(["", *["Level,Change"] * 30])
        + row(["GDP", *(f"{a},{b}" for a, b in zip(A, B, strict=True))]),
        MONTHS,
        ["Level", "Change"],
    ),
    "a date beside two regions": (
        "Month,Region,Sales\n" + lines(lambda p, a, b: f"{p},North,{a}\n,South,{b}"),
        MONTHS,
        ["North", "South"],
    ),
    "Japan's labour force": (
        "年 月,,,男女計\n"
        + lines(
            lambda p, a, b: (
                {1: f"令和 {p.year - 2018}年", 2: f"({p.year})"}.get(p.month, "")
                + f",{p.month}月,{month(p, 'en')},{a}"
            )
        ),
        MONTHS,
        ["男女計"],
    ),
    "the quarter's number first": (
        "Period;GDP\n" + lines(lambda p, a, b: f"{p.quarter}/{p.year};{a}", QUARTERS),
        QUARTERS,
        ["GDP"],
    ),
    "Nordic down": (
        "kvartal;BNP;Konsum\n"
        + lines(lambda p, a, b: f"{p.year}K{p.quarter};{comma(a)};{comma(b)}", QUARTERS),
        QUARTERS,
        ["BNP", "Konsum"],
    ),
    "labels on their first row only": (
        ",,Index\n"
        + lines(lambda p, a, b: f"{'North' * (p == MONTHS[0])},{p},{a}")
        + lines(lambda p, a, b: f"{'South' * (p == MONTHS[0])},{p},{b}"),
        MONTHS,
        ["North", "South"],
    ),
    "RBA": (
        "G1 PRICES\nTitle,Prices,Rents\nDescription,All prices,All rents\nFrequency,Q,Q\n"
        "Units,Index,Index\n\nSource,ABS,ABS\nPublication date,26-Jul-2023,26-Jul-2023\n"
        "Series ID,GCP,GCR\n" + lines(lambda p, a, b: f"{p.end_time:%b-%Y},{a},{b}", QUARTERS),
        QUARTERS,
        ["GCP", "GCR"],
    ),
    "Bank of Canada": (
        '"TERMS"\n"https://example.org"\n\n"SERIES"\n"id","label"\n"V1","One"\n"V2","Two"\n\n'
        '"OBSERVATIONS"\n"date","V1","V2"\n' + lines(lambda p, a, b: f'"{p}-01","{a}","{b}"'),
        MONTHS,
        ["V1", "V2"],
    ),
    "Bank of England": (
        'Date,"Loans [a] LPMA","Bonds [b] LPMB"\n'
        + lines(lambda p, a, b: f"{p.end_time:%d %b %y},{a},{b}"),
        MONTHS,
        ["Loans [a] LPMA", "Bonds [b] LPMB"],
    ),
    "Federal Reserve": (
        "Series Description,Loans,Bonds\nUnit:,Currency,Currency\nMultiplier:,1000000,1\n"
        "Currency:,USD,USD\nUnique Identifier:,H8/A,H8/B\nTime Period,A.M,B.M\n"
        + lines(lambda p, a, b: f"{p},{a},{b}"),
        MONTHS,
        ["A.M", "B.M"],
    ),
    "Bank of Japan": (
        "Series code,PR01'A,PR01'B\nName of time-series,All,Food\nUnit,2020=100,2020=100\n"
        "Start of the time-series,1960/01,1980/01\nLast update,2023/07/12,2023/07/12\n"
        + lines(lambda p, a, b: f"{p.year}/{p.month:02},{a},{b}"),
        MONTHS,
        ["All", "Food"],
    ),
    "Japan's national accounts": (
        ",GDP,Exports\n"
        + lines(
            lambda p, a, b: (
                f"{f'{p.year}/' * (p.quarter == 1)}{3 * p.quarter - 2:2}-{3 * p.quarter:2}.,{a},{b}"
            ),
            QUARTERS,
        ),
        QUARTERS,
        ["GDP", "Exports"],
    ),
    "Japanese eras": (
        "年,月,生産,出荷\n"
        + lines(lambda p, a, b: f"{f'令和{p.year - 2018}年' * (p.month == 1)},{p.month}月,{a},{b}"),
        MONTHS,
        ["生産", "出荷"],
    ),
    "Chinese quarters across": (
        row(["指标", *(f"{p.year}年第{'一二三四'[p.quarter - 1]}季度" for p in QUARTERS[::-1])])
        + row(["产值", *A[::-1]]),
        QUARTERS,
        ["产值"],
    ),
    "Korean quarters": (
        "시점,생산\n" + lines(lambda p, a, b: f"{p.year}.{p.quarter}/4 p),{a}", QUARTERS),
        QUARTERS,
        ["생산"],
    ),
    "months as decimals": (
        "Date,P\n" + lines(lambda p, a, b: f"{p.year + p.month / 100:g},{a}"),
        MONTHS,
        ["P"],
    ),
    "INEGI": (
        "Periodos,Serie 1,Serie 2\n"
        + lines(
            lambda p, a, b: f"{p.year}/0{p.quarter}{' /p1' * (p.year > 2022)},{a},{b}", QUARTERS
        ),
        QUARTERS,
        ["Serie 1", "Serie 2"],
    ),
    "Banxico": (
        "Título,Uno,Dos\nCifra,Saldos,Saldos\nFecha,SF1,SF2\n"
        + lines(lambda p, a, b: f"01/{p.month:02}/{p.year},{a},{b}")
        + "01/07/2023,N/E,N/E\n",
        MONTHS,
        ["SF1", "SF2"],
    ),
    "Spanish months": (
        "Periodo;Uno\n"
        + lines(lambda p, a, b: f"{month(p, 'es', 'abbreviated')}-{p.year % 100};{comma(a)}"),
        MONTHS,
        ["Uno"],
    ),
    "IBGE quarters": (
        "Trimestre;PIB\n"
        + lines(lambda p, a, b: f"{p.quarter}º trimestre {p.year};{comma(a)}", QUARTERS),
        QUARTERS,
        ["PIB"],
    ),
    "a year on a row of its own": (
        "Periodo,Uno,Dos\n"
        + lines(lambda p, a, b: f"{p.year}\n" * (p.month == 1) + f"{month(p, 'es')},{a},{b}"),
        MONTHS,
        ["Uno", "Dos"],
    ),
    "a year on the first month only": (
        "Period,Loans\n2019,90.1\n2020,95.5\n"
        + lines(lambda p, a, b: f"{once(p)} {month(p, 'en', 'abbreviated')}.,{a}"),
        MONTHS,
        ["Loans"],
    ),
    "Roman quarters": (
        "Year,Quarter,GDP\n"
        + lines(lambda p, a, b: f"{once(p)},{ROMAN[p.quarter - 1]},{a}", QUARTERS),
        QUARTERS,
        ["GDP"],
    ),
    "Roman months": (
        "Rok;Okres;Ceny\n" + lines(lambda p, a, b: f"{once(p)};{ROMAN[p.month - 1]};{comma(a)}"),
        MONTHS,
        ["Ceny"],
    ),
    "Turkish numbered months": (
        "Yıl;Ay;Endeks\n" + lines(lambda p, a, b: f"{once(p)};{p.month};{comma(a)}"),
        MONTHS,
        ["Endeks"],
    ),
    "yearly averages between the months": (
        "Year,Month,Index\n"
        + lines(
            lambda p, a, b: f"{p.year},{month(p, 'en')},{a}" + "\n,Moyenne,99.9" * (p.month == 12)
        ),
        MONTHS,
        ["Index"],
    ),
    "ONS rolling quarters": (
        ",Employed\n" + lines(lambda p, a, b: f"{(p - 2).start_time:%b}-{p.start_time:%b %Y},{a}"),
        MONTHS,
        ["Employed"],
    ),
    "ONS quarters with notes": (
        "Time period,GDP\n" + lines(lambda p, a, b: f"{p.year} Q{p.quarter} [r],{a} [p]", QUARTERS),
        QUARTERS,
        ["GDP"],
    ),
    "ONS quarters in words": (
        "Period,GDP\n"
        + lines(
            lambda p, a, b: (
                f"Quarter {p.quarter} ({p.start_time:%b} to {p.end_time:%b}) {p.year},{a}"
            ),
            QUARTERS,
        ),
        QUARTERS,
        ["GDP"],
    ),
    "numbered columns": (
        ",Loans,Bonds,Shares\n,1,2,3\n" + lines(lambda p, a, b: f"{p},{a},{b},"),
        MONTHS,
        ["Loans", "Bonds"],
    ),
    "BLS workbook": (
        "Prices\nSeries Id:,CUX0\nYears:,2021 to 2023\n" + row(["Year", *ENGLISH]) + by_year(A),
        MONTHS,
        ["CUX0"],
    ),
    "BLS workbook of two series": (
        "".join(
            f"Series Id:,{name}\nYears:,2021 to 2023\n" + row(["Year", *ENGLISH]) + by_year(figures)
            for name, figures in [("CUX0", A), ("CUX1", B)]
        ),
        MONTHS,
        ["CUX0", "CUX1"],
    ),
    "years by months for each region": (
        row(["Region", "Year", *ENGLISH])
        + "".join(
            f"{name},{line}\n" for name, x in [("N", A), ("S", B)] for line in by_year(x).split()
        ),
        MONTHS,
        ["N", "S"],
    ),
    "years by months under a region named once": (
        row(["Region", "Year", *ENGLISH])
        + "".join(
            f"{name * (i == 0)},{line}\n"
            for name, x in [("N", A), ("S", B)]
            for i, line in enumerate(by_year(x).split())
        ),
        MONTHS,
        ["N", "S"],
    ),
    "items by months under each year": (
        row(["", *ENGLISH])
        + "".join(
            f"{a[:4]}\nOutput{a[4:]}\nSales{b[4:]}\n"
            for a, b in zip(by_year(A).split(), by_year(B).split(), strict=True)
        ),
        MONTHS,
        ["Output", "Sales"],
    ),
    "numbered months after the first": (
        "Period,Index\n" + lines(lambda p, a, b: f"{f'{p.year}. ' * (p.month == 1)}{p.month},{a}"),
        MONTHS,
        ["Index"],
    ),
    "quarters as fractions of a year": (
        "time,GDP\n" + lines(lambda p, a, b: f"{p.year + (p.quarter - 1) / 4:g},{a}", QUARTERS),
        QUARTERS,
        ["GDP"],
    ),
    "Rosstat": (
        "Индексы цен\n;2021;2022;2023\nк предыдущему месяцу\n"
        + by_month(A)
        + "к декабрю\n"
        + by_month(B),
        MONTHS,
        ["к предыдущему месяцу", "к декабрю"],
    ),
    "Rosstat quarters across": (
        row(["", *map(once, QUARTERS)], ";")
        + row(["", *(f"{ROMAN[p.quarter - 1]} квартал" for p in QUARTERS)], ";")
        + row(["ВВП", *map(comma, A)], ";"),
        QUARTERS,
        ["ВВП"],
    ),
    "Bloomberg": (
        "AAA Index,,,BBB Index,\nDate,PX_LAST,,Date,PX_LAST\n"
        + lines(lambda p, a, b: f"{p.end_time:%m/%d/%Y},{a},,{p.end_time:%m/%d/%Y},{b}"),
        MONTHS,
        ["AAA Index PX_LAST", "BBB Index PX_LAST"],
    ),
    "Bloomberg's builder": (
        "Start Date,1/1/2021\nEnd Date\n\n,AAA Index,BBB Index\n,Last Price,Last Price\n"
        "Dates,PX_LAST,PX_LAST\n" + lines(lambda p, a, b: f"{p.end_time:%m/%d/%Y},{a},{b}"),
        MONTHS,
        ["AAA Index", "BBB Index"],
    ),
    "pairs with Excel's day numbers": (
        "Date,One,Date,Two\n"
        + lines(lambda p, a, b: "{0},{1},{0},{2}".format(p.asfreq("D").ordinal + 25569, a, b)),
        MONTHS,
        ["One", "Two"],
    ),
    "pairs with the figure first": (
        "One,Date,Two,Date\n" + lines(lambda p, a, b: f"{a},{p}-01,{b},{p}-15"),
        MONTHS,
        ["One", "Two"],
    ),
    "Datastream": (
        "Start,15/01/2016\nEnd,15/05/2023\nFrequency,Q\nName,US GDP,US EXPORTS\n"
        "Code,USGDP...D,USEXP...D\nCURRENCY,U$,U$\n"
        + lines(lambda p, a, b: f"Q{p.quarter} {p.year},{a},{b}", QUARTERS),
        QUARTERS,
        ["USGDP...D", "USEXP...D"],
    ),
    "a panel with two measures": (
        "id,year,gdp\n" + lines(lambda p, a, b: f"1,{p},{a}\n2,{p},{b}", YEARS),
        YEARS,
        ["1", "2"],
    ),
    "a release date beside the period": (
        "release_date,period,advance\n"
        + lines(lambda p, a, b: f"{(p + 1).start_time:%Y-%m}-27,{p},{a}", QUARTERS),
        QUARTERS,
        ["advance"],
    ),
    "money is not months": (
        "Year,M1,M2,M3\n" + lines(lambda p, a, b: f"{p},{a},{b},", YEARS),
        YEARS,
        ["M1", "M2"],
    ),
    "countries are not months": (
        "Year,MAR,CZE,AGO,SAU,LIE\n" + lines(lambda p, a, b: f"{p},{a},{b},,,", YEARS),
        YEARS,
        ["MAR", "CZE"],
    ),
    "nor in a long table": (
        "year,country,value\n" + lines(lambda p, a, b: f"{p},MAR,{a}\n{p},AGO,{b}", YEARS),
        YEARS,
        ["MAR", "AGO"],
    ),
    "fiscal years": (
        "Year,GDP\n" + lines(lambda p, a, b: f"{p.year - 1}-{p.year % 100:02},{a}", YEARS),
        YEARS,
        ["GDP"],
    ),
}


@pytest.mark.parametrize("kind", FILES)
def test_the_figures_come_out_under_their_names_and_dates(dataset, kind):
    text, periods, names = FILES[kind]
    found = dataset(text)
    assert list(found.names) == names
    for series, figures in zip(found.series, (A, B), strict=False):
        assert series.values.tolist() == figures
        assert series.days.tolist() == list(periods.end_time.date)
        assert series.code is None


@pytest.mark.parametrize(
    ("kind", "encoding"),
    [
        ("Rosstat", "cp1251"),
        ("Rosstat", "koi8_r"),
        ("Rosstat quarters across", "cp866"),
        ("Japanese eras", "cp932"),
        ("Japanese eras", "euc_jp"),
        ("Chinese quarters across", "gbk"),
        ("Korean quarters", "cp949"),
        ("IBGE quarters", "cp1252"),
    ],
)
def test_code_pages_are_recognised(dataset, kind, encoding):
    text = FILES[kind][0]
    found = dataset(text.encode(encoding))
    assert found.digest() == dataset(text).digest()
    assert "set encoding=" in found.notes[0]


@pytest.mark.parametrize(
    "language", ["de", "fr", "es", "it", "pt", "nl", "sv", "fi", "pl", "cs", "hu", "tr", "ru", "el"]
)
@pytest.mark.parametrize("width", ["wide", "abbreviated"])
def test_month_names(dataset, language, width):
    (series,) = dataset(
        "t;x\n" + lines(lambda p, a, b: f"{month(p, language, width)} {p.year};{a}")
    ).series
    assert series.days.tolist() == list(MONTHS.end_time.date)


def test_weeks_are_dated_by_their_sunday(dataset):
    (series,) = dataset("week,x\n2020-W52,1\n2020-W53,2\n2021-W01,3\n").series
    assert series.frequency == "weekly"
    np.testing.assert_array_equal(
        series.days.astype(str), ["2020-12-27", "2021-01-03", "2021-01-10"]
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        # The year stands beside its June, and so below some of its own months.
        (
            "Year,Month,x\n"
            + lines(lambda p, a, b: f"{p.year if p.month == 6 else ''},{month(p, 'en')},{a}"),
            "not a date|date is missing|no calendar year",
        ),
        # April to March: January is of the next calendar year.
        (
            "Year,Month,x\n" + lines(lambda p, a, b: f"{p.year},{month(p + 3, 'en')},{a}"),
            "fiscal",
        ),
        (row(["Year", *ENGLISH[6:], *ENGLISH[:6]]) + by_year(A), "fiscal"),
        ("date,x\n" + lines(lambda p, a, b: f"FY{p.year},{a}", YEARS), "by calendar year"),
        (
            "date,x\n"
            + lines(lambda p, a, b: f"{p.year}-S{p.quarter % 2 + 1},{a}", QUARTERS[:1].repeat(30)),
            "duplicate",
        ),
        ("Date,x\n" + lines(lambda p, a, b: f"{p.year + 543}-{p.month:02},{a}"), "'2564-01'"),
        ("date,a,b\n2021-01,1,2\n2021-02,1,2\ndate,b,a\n2021-03,2,1\n", "header"),
        (
            row(["", *(f"{p}," for p in MONTHS)])
            + row(["x", *(f"{a},{b}" for a, b in zip(A, B, strict=True))]),
            "date is missing",
        ),
    ],
    ids=[
        "centred year",
        "fiscal months",
        "fiscal grid",
        "fiscal years",
        "halves",
        "Buddhist era",
        "new order",
        "two measures",
    ],
)
def test_what_could_be_misread_is_refused(dataset, text, message):
    with pytest.raises(PencastError, match=message):
        dataset(text)
