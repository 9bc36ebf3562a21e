#' Glossary
#'
#' | Term | Meaning |
#' |---|---|
#' | Subject | A person or animal that is followed |
#' | Visit | One sample of a subject, at one time |
#' | Variable, feature | What is measured: a gene, protein, taxon or laboratory test |
#' | Label, annotation | A fact about a subject or a visit, such as the arm or the plate |
#' | View | One assay of a study that has several |
#' | Cluster | Subjects that are not independent, such as a cage or a family |
#' | Period | One of a subject's separate series of visits, as in a cross-over |
#' | Depth | What a sample's counts are divided by to make them comparable |
#' | Censored | Known only to lie beyond a detection limit |
#' | Factor | Variables that move together as subjects and visits differ; often one process |
#' | Loading | How strongly, and in which direction, a variable follows a factor |
#' | Member | A variable that belongs to a factor or a wave |
#' | PPI | Posterior inclusion probability: the chance that a variable belongs to a factor |
#' | Factor value | Where a subject stands on a factor at one visit |
#' | Eigenfunction, component | One shape over time in which subjects' factor curves differ |
#' | Score | How much of that shape a subject has |
#' | Drift | A variable's own slow change within a subject, which no other variable shares |
#' | Wave | Variables whose average changes over time in the same way |
#' | Contrast | A difference between groups, or a change since a baseline |
#' | Finding | A sentence of the report, with the variables and the numbers behind it |
#' | Replicates | Said of a factor that both halves of the subjects show |
#' | Artefact | A factor with a technical cause, such as depth or one odd sample |
#' | FDR | False discovery rate: the expected share of a list that is false |
#' | ELBO | Evidence lower bound: the measure of fit that the algorithm raises |
#' | Sweep | One round of that algorithm |
#'
#' @name bayesSYNC-glossary
NULL
