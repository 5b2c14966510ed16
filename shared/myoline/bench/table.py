"""Every study. A study is a module with `run(data: Path, out: Path, quick: bool) -> None`.

It reads recordings from `data`, prints its tables and writes them, with its plots, into `out`.
`quick` shrinks it to seconds, to show that it works.
"""

STUDIES = {
    "denoise": "The default denoiser beside SciPy's chain and NeuroKit2",
    "brake": "Every brake model and front end, each drive left out in turn",
    "supdqn": "The supDQN paper's tables, and online learning",
    "ftlrnn": "The FTLRNN paper's comparisons and sweeps",
    "ssa": "The SSA paper's envelopes and filtering",
    "siwoa": "The SiWOA paper's optimisers, cancellers and features",
    "brake-filters": "The braking report's filters on its drives",
    "methods": "Every method on the same cases",
}
