"""Follow a job's pivots on a server, and revise the job. Start `chainlp serve` first, or set CHAINLP_URL."""

from pathlib import Path

import chainlp

with chainlp.Client() as client:
    job = client.submit(Path(__file__).with_name("problem.json"), structure="declared", trace="full")
    for pivot in client.trace(job):
        print(f"pivot {pivot.iteration}: {pivot.entering} enters, and the blocks {', '.join(pivot.chain)} change")
    job = client.wait(job)
    print(f"{job.termination}: {job.objective}")

    job = client.wait(client.revise(job, costs={3: -2.5}))
    print(f"{job.termination}: {job.objective}")
