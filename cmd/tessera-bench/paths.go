package main

import (
	"github.com/spf13/cobra"

	"tessera/cmd/tessera-bench/internal/references"
)

func newPathsCommand() *cobra.Command {
	cmd, o := newBenchmarkCommand("paths", "Compare call paths with compilers' call graphs", references.RunPaths)
	flags := cmd.Flags()
	flags.StringArrayVar(&o.Corpora, "corpus", nil, "a repository, as `LANGUAGE=DIR`: go, java, python, rust or typescript (repeatable)")
	flags.StringVar(&o.CacheDir, "answers", "", "a `directory` that caches the compilers' output")
	flags.IntVar(&o.SampleSize, "sample", 200, "the number of paths in all repositories")
	flags.BoolVar(&o.ListDifferences, "list", false, "list the paths that are missing or have an unconfirmed step")
	return markRequired(cmd, "corpus")
}
