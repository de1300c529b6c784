package main

import (
	"time"

	"github.com/spf13/cobra"

	"tessera/cmd/tessera-bench/internal/freshness"
	"tessera/cmd/tessera-bench/internal/gateway"
	"tessera/cmd/tessera-bench/internal/grepdiff"
	"tessera/cmd/tessera-bench/internal/outlines"
	"tessera/cmd/tessera-bench/internal/performance"
	"tessera/cmd/tessera-bench/internal/ranking"
	"tessera/cmd/tessera-bench/internal/references"
	"tessera/cmd/tessera-bench/internal/soak"
	"tessera/cmd/tessera-bench/internal/worktrees"
)

const (
	reposHelp  = "the `directory` that contains one subdirectory per repository"
	corpusHelp = "a `directory` of source code, which is not modified"
	rgHelp     = "the ripgrep `program`"
	ctagsHelp  = "the Universal Ctags `program`"
)

func addRankingFlags(cmd *cobra.Command, o *ranking.Options) {
	flags := cmd.Flags()
	flags.StringVar(&o.ReposDir, "repos", "", reposHelp)
	flags.StringSliceVar(&o.Holdout, "holdout", nil, "report these `repositories` separately")
	flags.BoolVar(&o.AblateSignals, "signals", true, "score again with each signal disabled")
	flags.Float64Var(&o.MissThreshold, "misses", 0, "list the queries that score below this `score`")
}

func addHistoryFlags(cmd *cobra.Command, o *ranking.Options, defaultSampleSize int) {
	flags := cmd.Flags()
	flags.StringToStringVar(&o.GitDirs, "git", nil, "a repository and its history, as `NAME=GITDIR` (repeatable)")
	flags.StringVar(&o.QueriesDir, "queries", "", "start from the revisions in this `directory`'s repos.json, not from HEAD")
	flags.IntVar(&o.SampleSize, "sample", defaultSampleSize, "commits from each repository")
}

func newRankingCommand() *cobra.Command {
	cmd, o := newBenchmarkCommand("ranking", "Score search on labelled queries", ranking.Run)
	addRankingFlags(cmd, o)
	cmd.Flags().StringVar(&o.QueriesDir, "queries", "", "the `directory` of repos.json and queries/NAME.json")
	return markRequired(cmd, "queries", "repos")
}

func newCommitsCommand() *cobra.Command {
	cmd, o := newBenchmarkCommand("commits", "Score search on commit subjects", ranking.RunCommits)
	addRankingFlags(cmd, o)
	addHistoryFlags(cmd, o, 50)
	return markRequired(cmd, "repos", "git")
}

func newTasksCommand() *cobra.Command {
	cmd, o := newBenchmarkCommand("tasks", "Score search on whole issue reports and commit messages", ranking.RunTasks)
	addRankingFlags(cmd, o)
	addHistoryFlags(cmd, o, 20)
	cmd.Flags().StringVar(&o.ReportsFile, "reports", "", "a JSON Lines `file` of reports, whose packages or clones are in --repos")
	cmd.MarkFlagsOneRequired("reports", "git")
	cmd.MarkFlagsRequiredTogether("reports", "repos")
	return cmd
}

func newSpeedCommand() *cobra.Command {
	cmd, o := newBenchmarkCommand("speed", "Time indexing, start-up and queries against Zoekt and ripgrep", performance.Run)
	flags := cmd.Flags()
	flags.StringArrayVar(&o.Corpora, "corpus", nil, corpusHelp+" (repeatable)")
	flags.StringSliceVar(&o.SelectedParts, "only", performance.Parts, "the `parts` to run")
	flags.StringVar(&o.Zoekt.Indexer, "zoekt-index", "", "the zoekt-index `program` (default: skip Zoekt)")
	flags.StringVar(&o.Zoekt.Webserver, "zoekt-webserver", "", "the zoekt-webserver `program`")
	flags.StringVar(&o.Zoekt.Ctags, "ctags", "ctags-universal", ctagsHelp)
	flags.StringVar(&o.Ripgrep, "rg", "rg", rgHelp)
	flags.BoolVar(&o.Rebuild, "rebuild", false, "in the index part, ignore the Zoekt results cached in --work")
	flags.IntVar(&o.Rounds, "rounds", 10, "repetitions of each query, update and start")
	flags.IntVar(&o.SlowRounds, "slow-rounds", 3, "repetitions of each query that reads the whole corpus")
	flags.DurationVar(&o.IdleDuration, "idle", 10*time.Second, "the idle period before and during the idle CPU measurement")
	flags.IntVar(&o.ProjectCount, "projects", 200, "small projects in the projects part")
	cmd.MarkFlagsRequiredTogether("zoekt-index", "zoekt-webserver")
	return cmd
}

func newExactCommand() *cobra.Command {
	cmd, o := newBenchmarkCommand("exact", "Compare grep with ripgrep, line by line, on 200 patterns", grepdiff.Run)
	cmd.Flags().StringVar(&o.CorpusDir, "corpus", "", corpusHelp)
	cmd.Flags().StringVar(&o.Ripgrep, "rg", "rg", rgHelp)
	return markRequired(cmd, "corpus")
}

func newOutlinesCommand() *cobra.Command {
	cmd, o := newBenchmarkCommand("outlines", "Compare symbols with Universal Ctags", outlines.Run)
	flags := cmd.Flags()
	flags.StringVar(&o.QueriesDir, "queries", "", "the `directory` of repos.json, which specifies each repository's language")
	flags.StringVar(&o.ReposDir, "repos", "", reposHelp)
	flags.StringVar(&o.Ctags, "ctags", "ctags-universal", ctagsHelp)
	flags.StringSliceVar(&o.RepoNames, "only", nil, "only these `repositories`")
	flags.BoolVar(&o.ListMissing, "list", false, "list the definitions that Tessera does not find")
	return markRequired(cmd, "queries", "repos")
}

func newReferencesCommand() *cobra.Command {
	cmd, o := newBenchmarkCommand("references", "Compare references with compilers", references.Run)
	flags := cmd.Flags()
	flags.StringArrayVar(&o.Corpora, "corpus", nil, "a repository, as `LANGUAGE=DIR`: go, java, python, rust or typescript (repeatable)")
	flags.StringVar(&o.CacheDir, "answers", "", "a `directory` that caches the compilers' output")
	flags.IntVar(&o.SampleSize, "sample", 0, "the maximum number of functions to query per repository")
	flags.BoolVar(&o.ListDifferences, "list", false, "list the wrong, false, unresolved and missed rows")
	return markRequired(cmd, "corpus")
}

func newFreshCommand() *cobra.Command {
	cmd, o := newBenchmarkCommand("fresh", "Measure edit-to-search latency, and index degradation after many edits", freshness.Run)
	flags := cmd.Flags()
	flags.StringVar(&o.CorpusDir, "corpus", "", corpusHelp)
	flags.IntVar(&o.Rounds, "rounds", 500, "rounds of write, then search")
	flags.IntVar(&o.BatchSize, "switch", 1000, "files that change at once")
	flags.IntVar(&o.EditCount, "edits", 5000, "single edits before the comparison with a rebuilt index")
	return markRequired(cmd, "corpus")
}

func newWorktreesCommand() *cobra.Command {
	cmd, o := newBenchmarkCommand("worktrees", "Measure the time, disk, memory and watches that git worktrees cost", worktrees.Run)
	flags := cmd.Flags()
	flags.StringVar(&o.CorpusDir, "corpus", "", corpusHelp)
	flags.IntVar(&o.WorktreeCount, "worktrees", 50, "worktrees in addition to the main checkout")
	flags.IntVar(&o.EditCount, "edits", 1000, "single edits, distributed over the worktrees")
	return markRequired(cmd, "corpus")
}

func newSoakCommand() *cobra.Command {
	cmd, o := newBenchmarkCommand("soak", "Query many servers while files and tokens change and writers are killed", soak.Run)
	flags := cmd.Flags()
	flags.IntVar(&o.ServerCount, "servers", 32, "server processes")
	flags.IntVar(&o.KillCount, "kills", 100, "writers to kill")
	flags.DurationVar(&o.Duration, "duration", 5*time.Minute, "the minimum run time")
	flags.DurationVar(&o.CallDelay, "pause", 50*time.Millisecond, "each client's delay between calls")
	return cmd
}

func newGatewayCommand() *cobra.Command {
	cmd, o := newBenchmarkCommand("gateway", "Measure a gateway under concurrent searches, invalid requests and worst-case calls", gateway.Run)
	flags := cmd.Flags()
	flags.StringVar(&o.CorpusDir, "corpus", "", corpusHelp)
	flags.IntVar(&o.ClientCount, "clients", 200, "concurrent clients")
	flags.DurationVar(&o.Duration, "duration", time.Minute, "the duration of the load")
	return markRequired(cmd, "corpus")
}

func newTeamCommand() *cobra.Command {
	cmd, o := newBenchmarkCommand("team", "Measure many projects on PostgreSQL and S3, compared with SQLite", gateway.RunTeam)
	cmd.Flags().StringVar(&o.CorpusDir, "corpus", "", corpusHelp)
	cmd.Flags().IntVar(&o.ProjectCount, "projects", 2000, "small generated projects")
	return markRequired(cmd, "corpus")
}

func newTeamSoakCommand() *cobra.Command {
	cmd, o := newBenchmarkCommand("team-soak", "Query a team while its processes are killed and its servers stop", gateway.RunTeamSoak)
	cmd.Flags().IntVar(&o.KillCount, "kills", 200, "gateways and workers to kill")
	cmd.Flags().DurationVar(&o.OutageDuration, "outage", 15*time.Second, "the duration of the PostgreSQL outage and of the S3 outage")
	return cmd
}
