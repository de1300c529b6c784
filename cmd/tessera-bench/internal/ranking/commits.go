package ranking

import (
	"cmp"
	"context"
	"maps"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"tessera/cmd/tessera-bench/internal/corpus"
	"tessera/cmd/tessera-bench/internal/harness"
	"tessera/cmd/tessera-bench/internal/measure"
	"tessera/cmd/tessera-bench/internal/require"
	"tessera/internal/lang"
	"tessera/internal/toolapi"
	"tessera/search"
)

const (
	// recentCommits limits the history to commits whose code probably still exists.
	recentCommits = 1000
	maxFiles      = 3
	minWords      = 3
)

// listGitRepos returns the repositories in o.GitDirs, at the revisions in o.QueriesDir or else at HEAD.
func (o Options) listGitRepos() (repos []corpus.Repo) {
	for _, name := range slices.Sorted(maps.Keys(o.GitDirs)) {
		repo := corpus.Repo{Name: name, Revision: "HEAD"}
		if o.QueriesDir != "" {
			repo.Revision = cmp.Or(corpus.ReadRepos(o.QueriesDir, []string{name})[0].Revision, "HEAD")
		}
		repos = append(repos, repo)
	}
	return repos
}

// RunCommits scores commit subjects as queries for the files that they changed.
func RunCommits(ctx context.Context, b *harness.Bench, o Options) {
	b.PrintHeading("Ranking of commit subjects, NDCG@10")
	emptyQueries := scoreRepos(ctx, b, o, "commits", o.listGitRepos(), func(repo corpus.Repo, server *harness.Client) []query {
		log := runGit(ctx, nil, "--git-dir", o.GitDirs[repo.Name], "log", "-z", "--no-merges", "--no-renames", "--name-only",
			"--format=%x01%s", "-n", strconv.Itoa(recentCommits), "--end-of-options", repo.Revision, "--")
		queries := parseCommitQueries(log, server.FetchAll[search.File](toolapi.FindFilesArgs{}))
		b.NewRand(0).Shuffle(len(queries), func(i, j int) { queries[i], queries[j] = queries[j], queries[i] })
		return queries[:min(len(queries), o.SampleSize)]
	})
	b.PrintText("%d subjects returned no results, and score 0.", len(emptyQueries))
}

func runGit(ctx context.Context, env []string, args ...string) string {
	cmd := exec.CommandContext(ctx, "git", args...)
	cmd.Env = append(append(os.Environ(), "GIT_NO_LAZY_FETCH=1"), env...)
	out, _, err := measure.Run(cmd)
	return string(require.Value(out, err))
}

var issueNumberPattern = regexp.MustCompile(`\(?#\d+\)?`)

// parseCommitQueries parses a log in which each commit is \x01 followed by its NUL-terminated subject and paths.
func parseCommitQueries(log string, indexed []search.File) (queries []query) {
	isCode, seen := map[string]bool{}, map[string]bool{}
	for _, f := range indexed {
		isCode[f.FilePath] = lang.Detect(f.FilePath).SourceType == lang.Code
	}
	for commit := range strings.SplitSeq(log, "\x01") {
		fields := strings.Split(strings.TrimRight(commit, "\x00\n"), "\x00")
		words, files := strings.Fields(issueNumberPattern.ReplaceAllString(fields[0], "")), fields[1:]
		q := query{Text: strings.Join(words, " ")}
		for _, file := range files {
			file = strings.TrimPrefix(file, "\n")
			if isCode[file] {
				q.Relevant = append(q.Relevant, target{Path: file})
			}
		}
		if len(words) >= minWords && len(files) <= maxFiles && len(q.Relevant) > 0 && !seen[q.Text] {
			q.Category, seen[q.Text] = "files: "+strconv.Itoa(len(q.Relevant)), true
			queries = append(queries, q)
		}
	}
	return queries
}
