"""`python -m survey`. It prints each finding, and fails if a part misses its mark."""

import argparse
import itertools
import multiprocessing
import secrets
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial

import numpy as np

from . import against_marginaleffects, against_mgcv, bands, exports, further, models, options, times
from .models import Case
from .one_answer import answers_that_differ
from .rules import broken_rules
from .samples import Sample, random_samples

_LEAST_SHARE_PASSING = 0.99


def survey_models(
    random_cases: Callable[[int], Iterator[Case]], pool: Executor, seed: int, count: int
) -> bool:
    tally: Counter[str] = Counter()
    cases = itertools.islice(random_cases(seed), count)
    for number, verdict in enumerate(pool.map(against_mgcv.judge, cases)):
        tally[verdict.outcome] += 1
        if verdict.detail:
            print(f"{number}. {verdict.outcome}: {verdict.case}\n    {verdict.detail}", flush=True)
    judged = count - sum(tally[outcome] for outcome in against_mgcv.SET_ASIDE)
    passing = sum(tally[outcome] for outcome in against_mgcv.PASSING)
    print(*(f"{number:5} {outcome}" for outcome, number in tally.most_common()), sep="\n")
    print(f"Seed {seed}: {passing} of {judged} models agree with mgcv or score as well.")
    return passing >= _LEAST_SHARE_PASSING * judged


def survey_effects(pool: Executor, seed: int, count: int) -> bool:
    tally: Counter[str] = Counter()
    cases = itertools.islice(against_marginaleffects.random_cases(seed), count)
    for number, verdict in enumerate(pool.map(against_marginaleffects.judge, cases)):
        tally[verdict.outcome] += 1
        if verdict.detail:
            print(f"{number}. {verdict.outcome}: {verdict.case}\n    {verdict.detail}", flush=True)
    agreeing, differing = tally[against_mgcv.AGREES], tally[against_marginaleffects.DIFFERS]
    print(
        f"Seed {seed}: {agreeing} of {agreeing + differing} models have marginaleffects' answers."
    )
    return differing == 0


def survey_widgets(
    rules: Callable[[Sample], list[str]], pool: Executor, seed: int, count: int
) -> bool:
    samples, n_faulty = list(itertools.islice(random_samples(seed), count)), 0
    for number, faults in enumerate(pool.map(rules, samples)):
        if faults:
            n_faulty += 1
            print(f"{number}. {samples[number]}", *faults, sep="\n    ", flush=True)
    print(f"Seed {seed}: the widgets break a rule on {n_faulty} of {len(samples)} tables.")
    return n_faulty == 0


def survey_exports(pool: Executor, seed: int, count: int) -> bool:
    """A third each: the usual GAMs, GAMs with further options, and the other kinds of model."""
    sources = models.random_cases(seed), options.random_cases(seed)
    cases = [case for source in sources for case in itertools.islice(source, count // 3)]
    samples = list(itertools.islice(random_samples(seed), count - len(cases)))
    found = itertools.chain(
        pool.map(exports.errors_of_case, cases),
        pool.map(exports.errors_of_sample, enumerate(samples)),
    )
    largest, n_faulty = [], 0
    for number, (subject, errors) in enumerate(zip([*cases, *samples], found, strict=True)):
        if fault := exports.fault_in(errors):
            n_faulty += 1
            print(f"{number}. {subject}\n    {fault}", flush=True)
        elif isinstance(errors, dict) and errors:
            largest.append(max(errors.values()))
    print(
        f"Seed {seed}: every export agrees for {len(largest)} of {len(largest) + n_faulty} models, "
        f"within {max(largest, default=0):.1g} of a standard deviation."
    )
    return n_faulty == 0


def survey_bands(pool: Executor, seed: int, count: int) -> bool:
    shares = list(pool.map(partial(bands.coverage, n_runs=count, seed=seed), bands.CURVES))
    for name, share in zip(bands.CURVES, shares, strict=True):
        print(f"Seed {seed}, {name}: covered in {share:.1%} of {count:,} runs.")
    return min(shares) >= bands.LEAST_COVERAGE


def survey_quantiles(pool: Executor, seed: int, count: int) -> bool:
    measure = partial(bands.quantile_coverage, n_runs=count, seed=seed)
    shares = list(pool.map(measure, bands.NOISES))
    for noise, own in zip(bands.NOISES, shares, strict=True):
        figures = (f"{q} at {share:.1%}" for q, share in zip(bands.QUANTILES, own, strict=True))
        print(f"Seed {seed}, {noise} noise: the bands hold {', '.join(figures)} of the rows.")
    return bool(np.mean(shares) >= bands.LEAST_QUANTILE_COVERAGE)


def survey_further(
    judge: Callable[[further.Trial], str], pool: Executor, seed: int, count: int
) -> bool:
    trials, tally = list(itertools.islice(further.random_trials(seed), count)), Counter[str]()
    for number, fault in enumerate(pool.map(judge, trials)):
        tally[fault.partition(":")[0]] += 1
        if fault:
            print(f"{number}. {trials[number]}\n    {fault}", flush=True)
    judged = count - tally[further.R_FAILS]
    print(f"Seed {seed}: {tally['']} of {judged} models agree with R.")
    return tally[""] >= further.LEAST_SHARE_AGREEING * judged


def survey_errors(
    measure: Callable[[further.Trial], list[float]], pool: Executor, seed: int, count: int
) -> bool:
    """For models that differ from R's by design, and are judged by their errors."""
    found = np.array(list(pool.map(measure, itertools.islice(further.random_trials(seed), count))))
    ratios, coverage = found[np.isfinite(found[:, 0])].T
    mean = np.exp(np.log(ratios).mean())
    print(
        f"Seed {seed}: on {len(ratios)} tables our error is {mean:.2f} times R's (the worst tenth "
        f"is above {np.quantile(ratios, 0.9):.2f}), and the share covered is "
        f"{coverage.mean():.1%}."
    )
    return bool(mean <= further.MOST_ERROR)


# With how many models, tables or runs each takes by default.
PARTS: dict[str, tuple[Callable[[Executor, int, int], bool], int]] = {
    "models": (partial(survey_models, models.random_cases), 300),
    "options": (partial(survey_models, options.random_cases), 300),
    "effects": (survey_effects, 120),
    "widgets": (partial(survey_widgets, broken_rules), 100),
    "answers": (partial(survey_widgets, answers_that_differ), 60),
    "exports": (survey_exports, 120),
    "cox": (partial(survey_further, further.against_cox_ph), 60),
    "censored": (partial(survey_further, further.against_cnorm), 60),
    "correlated": (partial(survey_further, further.against_gamm), 60),
    "shapes": (partial(survey_errors, further.beside_scam), 100),
    "qgam": (partial(survey_errors, further.beside_qgam), 30),
    "times": (times.survey_times, 200),
    "bands": (survey_bands, 2000),
    "quantiles": (survey_quantiles, 100),
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m survey", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}")
    parser.add_argument("--seed", type=int, default=secrets.randbelow(10**6), help="a new one")
    parser.add_argument("--count", type=int, help="how many models, tables or runs")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - PARTS.keys():
        parser.error(f"there is no part '{unknown.pop()}'")
    print(f"The seed is {arguments.seed}.", flush=True)
    passed = []
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        for name in arguments.parts or PARTS:
            run, usual_count = PARTS[name]
            passed.append(run(pool, arguments.seed, arguments.count or usual_count))
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
