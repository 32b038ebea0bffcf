"""Jobs as Prefect deployments, served from this process."""

import asyncio
import signal
from collections.abc import Sequence

from flows.job import Job
from flows.launch import parameters, servers
from flows.progress import say


def serve_jobs(jobs: Sequence[Job]) -> None:
    """Run each job on its schedule, or when Prefect is asked to, until SIGINT or SIGTERM. Then pause the schedules.

    A run that falls due while the job's last one is still going is cancelled.
    """
    with servers(neo4j=not all(job.in_memory for job in jobs)):
        from prefect.client.schemas.objects import ConcurrencyLimitConfig, ConcurrencyLimitStrategy
        from prefect.runner import Runner
        from prefect.schedules import Cron
        from prefect.settings import get_current_settings
        from prefect.types.entrypoint import EntrypointType

        from flows.pipeline import run_job

        runner = Runner(name="kemeny")
        for job in jobs:
            timezone = job.timezone or "UTC"
            deployment = run_job.to_deployment(
                name=job.name,
                schedules=[Cron(job.cron, timezone=timezone)] if job.cron else [],
                parameters=parameters(job, [other for other in jobs if other is not job]),
                concurrency_limit=ConcurrencyLimitConfig(
                    limit=1, collision_strategy=ConcurrencyLimitStrategy.CANCEL_NEW
                ),
                entrypoint_type=EntrypointType.MODULE_PATH,
            )
            runner.add_deployment(deployment)  # type: ignore[arg-type]
            say(f"{job.name}: " + (f"runs on {job.cron!r}, {timezone}" if job.cron else "has no cron; runs on request"))
        say(f"serving; Prefect's UI is at {get_current_settings().ui_url}; Ctrl-C stops")
        signal.signal(signal.SIGINT, runner.handle_sigterm)
        asyncio.run(runner.start())
        say("stopped serving; the schedules are paused")
