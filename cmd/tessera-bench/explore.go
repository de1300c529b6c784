package main

import (
	"github.com/spf13/cobra"

	"tessera/cmd/tessera-bench/internal/explore"
)

func newExploreCommand() *cobra.Command {
	cmd, o := newBenchmarkCommand("explore", "Score explore on labelled questions", explore.Run)
	flags := cmd.Flags()
	flags.StringVar(&o.QuestionsDir, "questions", "", "the `directory` that contains NAME.json for each repository")
	flags.StringVar(&o.ReposDir, "repos", "", reposHelp)
	flags.BoolVar(&o.HeldOut, "held-out", false, "score the held-out questions instead of those for tuning")
	flags.BoolVar(&o.ListMisses, "list", false, "list the functions that are not shown whole")
	return markRequired(cmd, "questions", "repos")
}

func newExploreLatencyCommand() *cobra.Command {
	cmd, o := newBenchmarkCommand("explore-latency", "Time explore on questions and names sampled from a corpus", explore.RunLatency)
	cmd.Flags().StringArrayVar(&o.Corpora, "corpus", nil, corpusHelp+" (repeatable)")
	cmd.Flags().IntVar(&o.SampleSize, "sample", 40, "queries of each kind")
	return markRequired(cmd, "corpus")
}
