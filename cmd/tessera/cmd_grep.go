package main

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"tessera/internal/render"
	"tessera/internal/toolapi"
	"tessera/search"
)

type grepOptions struct {
	listOptions
	args         toolapi.GrepArgs
	filesOnly    bool
	contextLines int
	languages    []string
}

func (o *grepOptions) addFlags(flags *pflag.FlagSet) {
	o.listOptions.addFlags(flags)
	flags.BoolVarP(&o.args.Literal, "fixed-strings", "F", false, "treat the pattern as a literal string")
	flags.BoolVarP(&o.args.IgnoreCase, "ignore-case", "i", false, "match case-insensitively")
	flags.BoolVarP(&o.args.Word, "word-regexp", "w", false, "match whole words only")
	flags.BoolVarP(&o.args.Multiline, "multiline", "U", false, `allow a match to span lines (implied by \n in the pattern)`)
	flags.BoolVarP(&o.filesOnly, "files-with-matches", "l", false, "print only the paths of matching files")
	flags.BoolVarP(&o.args.Count, "count", "c", false, "print the number of matching lines in each matching file")
	flags.BoolP("line-number", "n", true, "print line numbers (always enabled)")
	flags.IntVarP(&o.contextLines, "context", "C", 0, "print this many `lines` before and after each match")
	flags.IntVarP(&o.args.Before, "before-context", "B", 0, "print this many `lines` before each match")
	flags.IntVarP(&o.args.After, "after-context", "A", 0, "print this many `lines` after each match")
	flags.StringArrayVarP(&o.args.Globs, "glob", "g", nil, "only files that match this `glob`; a leading ! excludes them (repeatable)")
	flags.StringArrayVarP(&o.languages, "type", "t", nil, "only this `language`, such as go or py (repeatable)")
}

func newGrepCommand(a *app) *cobra.Command {
	return bindCommand(a, runGrep, &cobra.Command{
		Use: "grep PATTERN [PATH...]", Short: "Print every line that matches a pattern", Args: cobra.MinimumNArgs(1), Annotations: selfAuthorizing,
		Long: `Print every line that matches an RE2 pattern, as path:line:text. Each PATH is a
project, or a directory or file in one, and is indexed first if it is new.`,
		Example: `  tessera grep -i 'func \w+token' .` + "\n" + `  tessera grep -t go -A2 'err != nil \{\n\s+panic' cmd internal`,
	})
}

func runGrep(ctx context.Context, a *app, opts *grepOptions, args []string) error {
	request := opts.args
	if min(opts.contextLines, request.Before, request.After) < 0 {
		return a.newUsageError("the line count of -A, -B and -C must not be negative")
	}
	if !a.isFlagSet("before-context") {
		request.Before = opts.contextLines
	}
	if !a.isFlagSet("after-context") {
		request.After = opts.contextLines
	}
	opts.filter.Language = strings.Trim(opts.filter.Language+","+strings.Join(opts.languages, ","), ",")
	q, err := a.startListQuery(ctx, request, opts.listOptions, args[1:], ", put a pattern of several words in quotes, and pass a glob with -g")
	if err != nil {
		return err
	}
	request.Pattern, request.ListArgs, request.Paths = args[0], q.filter, q.absolutePaths
	switch {
	case opts.filesOnly:
		request.Format, request.Count, request.Before, request.After = toolapi.FormatFiles, false, 0, 0
		return runListTool(ctx, q, request, func(files []search.Location) {
			for _, file := range files {
				fmt.Fprintln(a.stdout, q.formatPath(file))
			}
		})
	case request.Count:
		request.Before, request.After = 0, 0
		return runListTool(ctx, q, request, func(counts []search.FileCount) {
			for _, file := range counts {
				fmt.Fprintf(a.stdout, "%s:%d\n", q.formatPath(file.Location), file.Count)
			}
		})
	}
	return runListTool(ctx, q, request, func(matches []search.Match) { q.printMatches(matches, request.Before+request.After > 0) })
}

// printMatches prints matches in grep's format. If hasContext is set, "--" separates non-adjacent lines.
func (q *query) printMatches(matches []search.Match, hasContext bool) {
	out, path, lastLine := q.stdout, "", 0
	search.TrimContext(matches)
	for i, m := range matches {
		rows, isNewFile := render.NumberMatch(m.Line, m.Text, m.Before, m.After), i == 0 || m.Location != matches[i-1].Location
		if hasContext && i > 0 && (isNewFile || rows[0].Line > lastLine+1) {
			fmt.Fprintln(out, "--")
		}
		if isNewFile {
			path = q.formatPath(m.Location)
		}
		for _, row := range rows {
			fmt.Fprint(out, path, row.Separator(), out.applyStyle(green, row.Number()), row.Separator(), render.EscapeControls(row.Text), "\n")
			lastLine = row.Line
		}
	}
}
