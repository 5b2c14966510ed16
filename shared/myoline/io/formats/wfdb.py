"""PhysioNet's WFDB: a `.hea` header, with the samples in a file beside it."""

from pathlib import Path

from myoline.errors import MyolineError, import_extra
from myoline.io.contents import Column, Contents, Table, array_blocks, group_by_rate


def load(path: Path) -> Contents:
    wfdb = import_extra("wfdb", "wfdb", "Reading a WFDB record")
    try:
        record = wfdb.rdrecord(str(path.absolute().with_suffix("")), smooth_frames=False)
    except FileNotFoundError as error:
        missing = Path(error.filename or "its .dat file").name
        raise MyolineError(f"{path.name} needs {missing}. Put that file beside it.") from error
    tables = []
    for fs, indices in group_by_rate(record.fs * count for count in record.samps_per_frame).items():
        columns = [Column(record.sig_name[i] or "", record.units[i] or "") for i in indices]
        tables.append(Table(columns, array_blocks([record.e_p_signal[i] for i in indices]), fs))
    return Contents("WFDB", tables)
