# After a kill, the same command finishes the job. The Snakefile holds a lock that cannot go stale.
rerun-incomplete: true
nolock: true
# A job has hundreds of files. Hence this, and each rule's short message.
quiet: [reason]
