# experiments -> runs -> tables -> figures and verdicts -> one report.
# Targets: `all` (the default), a study by its name, `quick`, `quick-<study>`, and `snapshot`.


include: "workflow/rules/common.smk"
include: "workflow/rules/solve.smk"
include: "workflow/rules/measure.smk"
include: "workflow/rules/draw.smk"
include: "workflow/rules/verify.smk"
include: "workflow/rules/report.smk"


rule all:
    default_target: True
    input:
        "results/verdicts/all.ok",
        "results/report.html",
        PROJECT.everything(*PROJECT.plans[False]),
    message:
        "The report is results/report.html"


rule quick:
    input:
        "results/quick/verdicts/all.ok",
        "results/quick/report.html",
        PROJECT.everything(*PROJECT.plans[True]),
    message:
        "The report is results/quick/report.html"


for plan in PROJECT.every_plan():

    rule:
        name:
            "quick-" * plan.quick + plan.name
        input:
            plan.verdict_file(".ok"),
            PROJECT.everything(plan),
        message:
            f"The verdicts are in {plan.verdict_file().parent}"
