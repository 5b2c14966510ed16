"""Training brake detectors, and scoring them on recordings that they have not seen."""
