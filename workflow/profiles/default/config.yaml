# After a kill, the same command finishes the job. The Snakefile holds a lock that cannot go stale.
rerun-incomplete: true
nolock: true
# A batch has hundreds of files; the logs in results/logs name them.
quiet: [reason]
