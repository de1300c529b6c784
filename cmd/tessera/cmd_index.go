package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"tessera/auth"
	"tessera/indexer"
	"tessera/internal/render"
	"tessera/internal/store/catalog"
	"tessera/schema/record"
)

type indexOptions struct {
	jsonOptions
	name   string
	isFull bool
}

func (o *indexOptions) addFlags(flags *pflag.FlagSet) {
	o.jsonOptions.addFlags(flags)
	flags.StringVar(&o.name, "name", "", "the project name (default: the directory name)")
	flags.BoolVar(&o.isFull, "full", false, "reread every file, including unchanged ones")
}

func newIndexCommand(a *app) *cobra.Command {
	return bindCommand(a, runIndex, &cobra.Command{
		Use: "index PATH...", Short: "Register directories as projects, and update their indexes", Example: "  tessera index ./web", Args: cobra.MinimumNArgs(1),
	})
}

func runIndex(ctx context.Context, a *app, opts *indexOptions, refs []string) error {
	if opts.name != "" && len(refs) > 1 {
		return errors.New("--name applies to one project; pass one PATH")
	}
	r, err := a.newAdminResolver(ctx)
	if err != nil {
		return err
	}
	var failures []error
	for _, ref := range refs {
		if result, err := a.indexReference(ctx, r, ref, *opts); err != nil {
			failures = append(failures, err)
		} else {
			a.stdout.printResult(opts.asJSON, result, "%s", result)
		}
		if err := errors.Join(a.stdout.Flush(), ctx.Err()); err != nil {
			return err
		}
	}
	return errors.Join(failures...)
}

// An indexResult is the outcome of indexing one project.
type indexResult struct {
	ID              int64          `json:"id"`
	Name            string         `json:"name"`
	Path            string         `json:"path"`
	FileCount       int            `json:"files"`
	IndexedCount    int            `json:"indexed"`
	ReusedCount     int            `json:"reused,omitempty"`
	RemovedCount    int            `json:"removed"`
	SkippedByReason map[string]int `json:"skipped,omitempty"`
	Warnings        []string       `json:"warnings,omitempty"`
	Seconds         float64        `json:"seconds"`
	IsQueued        bool           `json:"queued,omitempty"`
}

func (r indexResult) String() string {
	if r.IsQueued {
		return fmt.Sprintf("%s (project %d): queued for `tessera worker`", r.Name, r.ID)
	}
	var text strings.Builder
	fmt.Fprintf(&text, "%s (project %d): %s, %d indexed, %d removed, in %.2f s", r.Name, r.ID, formatCount(r.FileCount, "file"), r.IndexedCount, r.RemovedCount, r.Seconds)
	if r.ReusedCount > 0 {
		fmt.Fprintf(&text, "; %d stored already", r.ReusedCount)
	}
	separator := "; skipped: "
	for _, reason := range slices.Sorted(maps.Keys(r.SkippedByReason)) {
		fmt.Fprintf(&text, "%s%d %s", separator, r.SkippedByReason[reason], formatSkipReason(reason))
		separator = ", "
	}
	return text.String()
}

func formatSkipReason(reason string) string {
	if reason == catalog.SyntaxError || reason == catalog.ParseTimeout {
		return reason + " (symbols only; the text is searchable)"
	}
	if reason == catalog.InvalidEncoding {
		return reason + " (the valid text is searchable; see `tessera config set encoding`)"
	}
	return reason
}

// indexReference indexes the directory or project that ref identifies.
func (a *app) indexReference(ctx context.Context, r resolver, ref string, opts indexOptions) (indexResult, error) {
	p, err := r.FindProjectRoot(ref)
	_, pathErr := r.FindProjectRoot("./" + ref)
	switch {
	case errors.Is(err, auth.ErrNotFound), isDirectory(ref) && pathErr != nil: // a new directory is indexed even if a project has its name
		return a.indexDirectory(ctx, ref, opts)
	case err != nil:
		return indexResult{}, err
	case p.IsRemote():
		return indexResult{ID: p.ID, Name: p.Name, IsQueued: true}, a.newIndexer().QueueUpdate(ctx, p.ID, opts.isFull)
	case p.OnOtherHost:
		return indexResult{}, newNoCheckoutError(p)
	}
	return a.indexDirectory(ctx, p.Path, opts)
}

// indexDirectory registers and updates the project at path. The caller must already be authorized.
func (a *app) indexDirectory(ctx context.Context, path string, opts indexOptions) (indexResult, error) {
	start := time.Now()
	reportProgress, finish := a.startProgressBar(cmp.Or(opts.name, filepath.Base(path)))
	p, report, err := a.newIndexer().Publish(ctx, path, opts.name, indexer.UpdateOptions{Full: opts.isFull, Progress: reportProgress})
	finish()
	a.printLabeled("warning", p.Warnings)
	if err == nil && report.Files == 0 {
		warning := fmt.Sprintf("no file of %s is indexed: %s", p.Name, a.explainEmptyIndex(ctx, p.Path, len(report.Skipped) > 0))
		a.printStatus("warning: %s", warning)
		report.Warnings = append(report.Warnings, warning)
	}
	return indexResult{
		ID: p.ID, Name: p.Name, Path: p.Path, FileCount: report.Files, IndexedCount: report.Indexed, ReusedCount: report.Reused, RemovedCount: report.Removed,
		SkippedByReason: report.Skipped, Warnings: slices.Concat(p.Warnings, report.Warnings), Seconds: time.Since(start).Round(time.Millisecond).Seconds(),
	}, err
}

// explainEmptyIndex returns the cause of an empty index for the project at root, and the next step.
func (a *app) explainEmptyIndex(ctx context.Context, root string, hasSkippedFiles bool) string {
	if !hasSkippedFiles {
		return "its directory contains no files"
	}
	entries, _ := os.ReadDir(root) // on failure, the generic explanation applies
	for _, entry := range entries {
		// Only a rule from outside the project has an absolute path.
		if rule, err := a.checkIgnored(ctx, []record.Project{{Path: root}}, filepath.Join(root, entry.Name())); err == nil && rule.Ignored && filepath.IsAbs(rule.File) {
			return fmt.Sprintf("git ignores its files, by %s:%d: %s; run `git init` in it, or include directories with lines such as !src/ in its .tesseraignore",
				rule.File, rule.Line, rule.Pattern)
		}
	}
	return "all were skipped; `tessera status` lists them, and `tessera check-ignore PATH` shows the rule for an ignored one"
}

// startProgressBar displays a progress bar until finish is called, if stderr is a terminal.
func (a *app) startProgressBar(name string) (reportProgress func(done, total int), finish func()) {
	if !isTerminal(a.stderr) {
		return nil, func() {}
	}
	bar := progressbar.NewOptions(1,
		progressbar.OptionSetWriter(a.stderr), progressbar.OptionSetDescription("Indexing "+render.EscapeControls(name)),
		progressbar.OptionShowCount(), progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish())
	// A rendering error must not stop indexing.
	return func(done, total int) {
		if total != bar.GetMax() {
			bar.ChangeMax(total)
		}
		_ = bar.Set(done)
	}, func() { _ = bar.Finish() }
}
