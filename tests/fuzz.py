"""Mutates saved fits, and checks that each one is refused with a ValueError or can be used.

python tests/fuzz.py 20000
"""

import faulthandler
import io
import json
import sys
import warnings
from collections import Counter

import numpy as np
from helpers import ROOT

import boostpm as bp
from boostpm._common.body import SIZES
from boostpm._storage.container import pack, unpack
from boostpm.storage import from_bytes

ODD_VALUES = [None, True, -1, 0, 1, 2, 257, 2**31, 2**70, 0.5, 1e308, "", "tree", [], [0], {}, [[]]]
ODD_FLOATS = [np.nan, np.inf, -np.inf, 0, -1, 0.5, 1e-320, 1e304, -1e304, 1e8]


def mutate_bytes(data, rng):
    data, at = bytearray(data), rng.integers(len(data))
    match rng.integers(4):
        case 0:
            data[at] ^= 1 << rng.integers(8)
        case 1:
            del data[at:]
        case 2:
            data[at:at] = rng.bytes(rng.integers(1, 9))
        case _:
            data[at : at + 4] = bytes(byte ^ 0xFF for byte in data[at : at + 4])
    return bytes(data)


def mutate_json(node, rng):
    keys = list(node) if isinstance(node, dict) else range(len(node))
    key = keys[rng.integers(len(keys))]
    if isinstance(node[key], dict | list) and node[key] and rng.random() < 0.85:
        mutate_json(node[key], rng)
    elif rng.random() < 0.15:
        del node[key]
    elif rng.random() < 0.2:
        node[key] = node[keys[rng.integers(len(keys))]]
    else:
        node[key] = ODD_VALUES[rng.integers(len(ODD_VALUES))]


def mutate_inside(body, part, rng):
    """A body with a wrong description, float, or byte of a tree."""
    n_text, n_floats, n_splits = SIZES.unpack_from(body)
    text = body[SIZES.size :][:n_text]
    floats = np.frombuffer(body, "<f8", n_floats, SIZES.size + n_text).copy()
    splits = np.frombuffer(body, np.uint8, offset=SIZES.size + n_text + 8 * n_floats).copy()
    if part == "description":
        description = json.loads(text)
        mutate_json(description, rng)
        text = json.dumps(description).encode()
    elif part == "floats":
        # The first floats describe the columns and the start, and are the most varied.
        floats[int(n_floats * rng.random() ** 3)] = rng.choice(ODD_FLOATS)
    else:
        size = rng.integers(1, 4)
        splits[rng.integers(len(splits), size=size)] = rng.choice([0, 1, 2, 3, 127, 255], size)
    return SIZES.pack(len(text), n_floats, n_splits) + text + floats.tobytes() + splits.tobytes()


def use(fit):
    with warnings.catch_warnings(action="ignore"):
        repr(bp.summary(fit))
        for missing in (False, True) if fit._model.with_gaps else (False,):
            draws = bp.simulate(fit, 4, missing=missing, rng=0, n_threads=1)
            bp.predict_density(fit, draws, missing=missing, n_threads=1)


def run(n_files):
    originals = [path.read_bytes() for path in sorted((ROOT / "tests" / "saved").glob("*.bpm"))]
    bodies = [unpack(io.BytesIO(original)) for original in originals]
    outcomes = Counter()
    for seed in range(n_files):
        rng = np.random.default_rng(seed)
        which = rng.integers(len(originals))
        part = ("file", "body", "description", "floats", "splits")[seed % 5]
        body, version = bodies[which]
        if part == "file":
            data = mutate_bytes(originals[which], rng)
        elif part == "body":
            data = pack(mutate_bytes(body, rng), version)
        else:
            data = pack(mutate_inside(body, part, rng), version)
        try:
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                fit = from_bytes(data)
        except ValueError:
            outcomes[part, "refused"] += 1
            continue
        try:
            use(fit)
        except Exception as error:
            error.add_note(f"with the mutation of seed {seed}")
            raise
        outcomes[part, "used"] += 1
    return outcomes


if __name__ == "__main__":
    faulthandler.dump_traceback_later(3600, exit=True)  # a hang ends the run with its place
    for (mutated, outcome), count in sorted(run(int(sys.argv[1])).items()):
        print(f"{mutated:12} {outcome:8} {count:,}")
