import subprocess
import sys
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from record_files import ORIGIN, START, knet, knet_csv, knet_files, outcomes, read, save, shaking

from yure.catalog.assembly import channel_digest
from yure.catalog.readers.nied import counts as fast_parser
from yure.catalog.readers.nied.counts import parse_counts
from yure.catalog.reading import read_records
from yure.catalog.record import RecordError

TYPED = """\
Origin Time       2031/01/01 08:59:00
Lat.              35.0
Long.             139.0
Depth. (km)       10
Mag.              5.0
Station Code      SIM009
Station Lat.      35.1000
Station Long.     139.1000
Station Height(m) -9999
Record Time       2031/01/01 09:00:05
Sampling Freq(Hz) 10Hz
Duration Time(s)  1
Dir.              E-W
Scale Factor      2.5(gal)/1000
Max. Acc. (gal)   100.000
Last Correction   2031/01/01 09:00:00
Memo.
    4000    44000   -36000     4000     4400     3600     4000     4000
    4000     4000
"""
COUNTS = st.lists(
    st.integers(-9_999_999, 99_999_999) | st.integers(-99, 99), min_size=8, max_size=40
)


def fields(counts, end=b"\n"):
    cells = [b"%8d " % count for count in counts]
    return end + b"".join(b"".join(cells[i : i + 8]) + end for i in range(0, len(cells), 8))


def test_the_scale_is_applied_once_and_the_mean_removed(tmp_path):
    (record,) = read(tmp_path, TYPED)
    np.testing.assert_allclose(record.acceleration[0, :6], [0, 1, -1, 0, 0.01, -0.01], atol=1e-15)
    assert (record.components, record.dt, record.elevation) == (("H2",), 0.1, None)
    assert "header_mismatch" not in record.flags


def test_five_seconds_past_nine_on_new_years_day_is_the_year_before_in_utc(tmp_path):
    (record,) = read(tmp_path, TYPED)
    assert record.start_time == datetime(2030, 12, 31, 23, 59, 50, tzinfo=UTC)
    assert record.event == "20301231T2359Z"


def test_the_spellings_of_nieds_manual_read_alike(tmp_path):
    manual = TYPED.replace("Long. ", "Lon.  ").replace("Max. Acc.", "Max Acc. ")
    padded = "".join(f"{line:80}\n" for line in manual.splitlines())
    first, second = outcomes(save(tmp_path, {"a": TYPED, "b": padded}))
    assert channel_digest(first) == channel_digest(second)


def test_a_peak_unlike_the_headers_is_flagged(tmp_path):
    (record,) = read(tmp_path, TYPED.replace("100.000", "100.010"))
    assert "100.000 gal, but the header says 100.010" in record.flags["header_mismatch"]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("(s)  1", "(s)  2", "cut short: it holds 10 samples, and states 20"),
        ("(s)  1", "(s)  0.9", "damaged: it holds 10 samples, and states 9"),
        ("E-W", "7", "direction '7'"),
        ("/1000", "/0", "scale factor"),
        ("10Hz", "0Hz", "0 Hz"),
        ("01/01 09:00:05", "13/01 09:00:05", "record time .* is not a date"),
        ("09:00:05", "9:00", "has no seconds"),
        ("    4400 ", "   440.5 ", "not whole counts"),
        ("Mag. ", "Size ", "line 5 should begin with 'Mag.'"),
    ],
)
def test_a_faulty_file_is_refused_with_its_cause(tmp_path, old, new, cause):
    with pytest.raises(RecordError, match=cause):
        read(tmp_path, TYPED.replace(old, new))


def test_a_lost_digit_is_noticed(tmp_path):
    data = knet(shaking()[0])
    with pytest.raises(RecordError, match="line 67 is out of its columns"):
        read(tmp_path, data[:-13] + data[-12:])


@pytest.fixture
def either_parser(backend, monkeypatch):
    monkeypatch.setattr(fast_parser, "_FILES_WITHOUT_NUMBA", 0)


@pytest.mark.usefixtures("either_parser")
@settings(max_examples=100)
@given(counts=COUNTS, end=st.sampled_from([b"\n", b"\r\n"]))
def test_the_fast_parser_reads_every_count(counts, end):
    assert parse_counts(fields(counts, end), len(end), len(counts)).tolist() == counts


@pytest.mark.parametrize("end", [b"\n", b"\r\n"])
def test_the_fast_parser_declines_a_wrong_separator_in_any_line(end):
    counts = list(range(-300, 300))
    data = fields(counts, end)
    assert parse_counts(data, len(end), len(counts)).tolist() == counts
    width = 72 + len(end)
    for line in range(len(counts) // 8):
        for column, byte in ((8 + 9 * (line % 8), b"7"), (71, b"\0"), (width - 1, b" ")):
            at = len(end) + line * width + column
            assert parse_counts(data[:at] + byte + data[at + 1 :], len(end), len(counts)) is None


@pytest.mark.usefixtures("either_parser")
def test_the_fast_parser_agrees_with_int_or_declines_for_every_change_of_one_byte():
    counts = [0, -1, 12, -345, 99_999_999, -9_999_999, 70_000, 8, -60]
    data, accepted = fields(counts), 0
    for position in range(1, len(data)):
        for byte in range(256):
            changed = data[:position] + bytes([byte]) + data[position + 1 :]
            parsed = parse_counts(changed, 1, len(counts))
            if parsed is not None:
                assert parsed.tolist() == [int(word) for word in changed.split()]
                accepted += 1
    assert accepted > len(data)


def test_counts_come_back_exactly_from_the_quantization(tmp_path):
    data = knet(shaking()[0] + 1.04)
    (channel,) = outcomes(save(tmp_path, {"a.NS": data}))
    counts = np.array(data.split(b"Memo.")[1].split(), dtype=np.int32)
    scale, offset = channel.quantization
    np.testing.assert_array_equal(channel.samples, counts * scale + offset)


def test_kik_net_gives_two_records_of_one_recording(tmp_path):
    for seed, sensor in enumerate(("borehole", "surface")):
        save(tmp_path / sensor, knet_files(shaking(seed=seed), sensor=sensor))
    assert len({channel.recording for channel in outcomes(tmp_path)}) == 1
    for seed, record in enumerate(read_records(tmp_path)):
        assert (record.sensor, record.network) == (("borehole", "surface")[seed], "KiK-net")
        np.testing.assert_allclose(record.acceleration, shaking(seed=seed), atol=1e-5)


def test_a_reissue_keeps_its_key_and_another_earthquake_does_not(tmp_path):
    series = shaking()[0]
    files = {
        "1": knet(series),
        "2": knet(series[::-1]),
        "3": knet(series, origin=replace(ORIGIN, magnitude=6.7, time=START)),
        "4": knet(series, start_time=START + timedelta(seconds=40)),
    }
    channels = outcomes(save(tmp_path, files))
    assert [channel.key == channels[0].key for channel in channels] == [True, True, True, False]
    assert len(set(map(channel_digest, channels))) == 4


def test_a_kik_net_csv_holds_both_sensors(tmp_path):
    motion = shaking(components=6)
    borehole, surface = read(tmp_path, knet_csv(motion))
    assert (borehole.sensor, borehole.elevation, surface.elevation) == ("borehole", -80, 20)
    np.testing.assert_allclose(surface.acceleration, motion[3:], atol=1e-4)


def test_obspy_reads_what_the_writer_writes(tmp_path):
    obspy = pytest.importorskip("obspy")
    series = shaking()[0]
    (trace,) = obspy.read(save(tmp_path, {"a": knet(series, memo="simulated")}) / "a", "KNET")
    np.testing.assert_allclose(trace.data * trace.stats.calib, series, atol=1e-5)
    assert trace.stats.starttime == obspy.UTCDateTime(START)


def test_the_writer_refuses_what_the_format_cannot_hold():
    with pytest.raises(ValueError, match="peak exceeds"):
        knet([0, 200.0])
    with pytest.raises(ValueError, match="time zone"):
        knet([0, 1.0], start_time=datetime(2030, 1, 1))


def test_reading_knet_imports_nothing_heavy(tmp_path):
    script = (
        "import sys; from yure.catalog.reading import read_records\n"
        "assert len(read_records(sys.argv[1])) == 1\n"
        "print(*{'scipy', 'pandas', 'obspy', 'openpyxl', 'pydantic', 'fsspec', 'numba'} "
        "& set(sys.modules))"
    )
    command = [sys.executable, "-c", script, save(tmp_path, knet_files(shaking()))]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == "\n"
