"""Makes a numbered case, and judges what a parser does with it."""

import traceback
import warnings
from pathlib import Path
from random import Random

from coldkeep.runtime.errors import InputError
from tests.fuzz.mutations import mutated

LONGEST_LINE, LONGEST_MESSAGE = 2000, 100_000


def case(starts, seed, number):
    random = Random(f"{seed} {number}")
    return mutated(random.choice(starts), random)


def fault_of(parser, content, path):
    """None if the file is read, or refused in words that a person can take in."""
    path.write_bytes(content)
    try:
        with warnings.catch_warnings(action="error"):
            warnings.simplefilter("ignore", DeprecationWarning)  # Of libraries, and not shown to users.
            said = "\n".join(parser.parse(path))
    except InputError as error:
        if not (said := str(error)).strip():
            return "an empty message"
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        ours = [frame for frame in frames if "services" in Path(frame.filename).parts] or frames
        return f"{type(error).__name__} at {Path(ours[-1].filename).name}:{ours[-1].lineno}"
    if len(said) > LONGEST_MESSAGE or any(len(line) > LONGEST_LINE for line in said.split("\n")):
        return "an enormous message"
    return None
