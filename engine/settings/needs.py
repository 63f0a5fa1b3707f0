"""What each setting needs in order to count. The words follow "has no effect without"."""

_EMPIRICAL = 'baselines that lack a covariance, or gnss.model = "empirical"'
_NO_SD = "that state no standard deviation"
_SERIES = "a height series, or monitor.epoch"
_ECCENTRIC = "an eccentric mark in the same entry"

_NEEDS = {
    "datum.control": "control that holds a network",
    "datum.stations": "an observed mark of that name in a free or minimal datum: see datum.control",
    "datum.horizontal_mm datum.vertical_mm": f'datum.control = "weighted", and control marks {_NO_SD}',
    "datum.release": "an observed control mark of that name",
    "gnss.model gnss.repeat_tolerance_mm gnss.loop_tolerance_mm": "baselines",
    "gnss.scale": 'baselines or positions that are weighted by their own covariances, as gnss.model = "file" does',
    "gnss.horizontal_mm gnss.horizontal_ppm gnss.vertical_mm gnss.vertical_ppm": _EMPIRICAL,
    "gnss.centring_mm gnss.antenna_height_mm": "baselines or observed positions",
    "gnss.files": "a file of baselines or positions that it matches, and that no earlier entry does",
    "levelling.sd_mm_per_sqrt_km": f"levelled sections {_NO_SD}, and are weighted by their length",
    "levelling.sd_mm_per_sqrt_setup": f"levelled sections {_NO_SD}, and are weighted by their set-ups",
    "levelling.scale": "levelled sections that state a standard deviation",
    "levelling.weights": f"levelled sections that have a count of set-ups, and {_NO_SD}",
    "levelling.reading_mm_per_m levelling.compensator_sec": (
        'levelled sections that are weighted by levelling.weights = "random"'
    ),
    "levelling.collimation_sec levelling.curvature levelling.imbalance_m": "level runs with sight lengths",
    "levelling.correction levelling.tolerance_mm_per_sqrt_km": "a levelling network",
    "levelling.benchmark_tolerance_mm_per_sqrt_km": "levelling between two benchmarks",
    "levelling.marks levelling.turning_points": "a name in a level run that it matches",
    "levelling.files": "a file of levelling that it matches, and that no earlier entry does",
    "terrestrial.distance_mm terrestrial.distance_ppm": f"distances {_NO_SD}",
    "terrestrial.angle_sec": f"angles {_NO_SD}",
    "terrestrial.direction_sec": f"directions {_NO_SD}",
    "terrestrial.azimuth_sec": f"azimuths {_NO_SD}",
    "terrestrial.zenith_sec": f"zenith angles {_NO_SD}",
    "terrestrial.centring_mm terrestrial.target_centring_mm": f"angles or distances {_NO_SD}",
    "terrestrial.files": "a file of angles or distances that it matches, and that no earlier entry does",
    "terrestrial.angle_scale": "angles or directions",
    "terrestrial.distance_scale": "distances",
    "terrestrial.refraction": "zenith angles",
    "terrestrial.ground_height": "both grid and horizontal distances",
    "frame": "a network whose place on Earth is known: give a mark's position",
    "frames": "the setting frame, and a file that uses that name for its frame",
    "grid": "a network whose place is known: give a control mark's position",
    "gravity.sd_mgal": f"gravimeter readings, or gravity differences {_NO_SD}",
    "gravity.tide gravity.utc_offset_hours": "a table of gravimeter readings",
    "gravity.pause_hours": "gravimeter readings",
    "geoid": "a mark that has both a position on Earth and a height: give one as control",
    "corrections": "a baseline, position, slope distance or zenith angle at that mark, in a file that matches",
    "project.name project.client project.surveyor project.height_datum": "a report",
    "combine": "sights, or two techniques that share a mark",
    "geoid_fit": "a combined network: set combine = true",
    "geoid_sd_mm": "a geoid that is in use",
    "stations": "an eccentric mark that is observed, or a height series of that name",
    "stations.eccentric": "an observed mark of that name",
    "stations.benchmark_spacing_km stations.benchmark_error_mm stations.line_error_mm": _ECCENTRIC,
    "stations.published_ellipsoidal_height stations.geoid_height": "a series of that station's ellipsoidal heights",
    "stations.published_height stations.tolerance_mm": "an eccentric mark or a height series to compare with",
    "monitor.epoch": "dated observations: add a date column, or date the files' names",
    "monitor.base": "monitor.epoch, and dated observations",
    "monitor.horizontal_mm": "monitor.epoch, and dated baselines or sights",
    "monitor.vertical_mm": "monitor.epoch, and dated observations that give heights",
    "monitor.files": "monitor.epoch, and a file of dated observations that it matches",
    "monitor.reference": "a mark of that name in repeated surveys: see monitor.epoch",
    "monitor.learning_epochs monitor.drift_mm_per_year monitor.drift_mm monitor.silent_days": _SERIES,
    "monitor.tolerance_mm": "a height series, and a known height under [[stations]] to compare it with",
    "events acknowledged": "a height series of that station",
    "tests.confidence tests.reject tests.estimator accuracy.scale": "a network to adjust",
    "accuracy.pairs": "a network that holds both marks, and whose directions on the ground are known",
    "accuracy.horizontal_mm": "a network that gives horizontal positions",
    "accuracy.vertical_mm": "a network that gives heights",
    "accuracy.relative_mm accuracy.relative_ppm": "a network whose directions on the ground are known",
    "aliases": "a mark of that spelling in a file",
    "files files.skip": "a file that it matches",
    "files.frame": "baselines or coordinates in that file that name no frame of their own",
    "files.unit": "a table or a STAR*NET file whose lengths state no unit",
    "files.encoding": "a text file that it matches, and that is not Unicode",
    "files.rename": "a mark of that name in that file",
    "tables": "a table that it matches, with one of those columns",
    "accepted": "the finding that it accepts, which has changed or gone",
    "exclude": "an observation that it matches",
}
NEEDS = {key: needs for keys, needs in _NEEDS.items() for key in keys.split()}


def needs_of(key: str) -> str:
    """What a setting needs to have an effect. A field of an entry for some files needs what the general setting does."""
    return NEEDS.get(key) or NEEDS.get(key.replace(".files.", "."), "data that it applies to")
