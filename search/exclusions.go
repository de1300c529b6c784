package search

import (
	"cmp"
	"context"
	"fmt"
	"path"
	"slices"
	"strings"

	"tessera/ignore"
	"tessera/internal/glob"
	"tessera/internal/settings"
	"tessera/internal/store/catalog"
	"tessera/search/internal/corpus"
)

// The notes in this file explain why a path was not found. They evaluate the ignore rules and not the disk, so that
// a note is identical whether or not a hidden file exists.

// maxExplanations bounds the number of projects and of paths that one reply explains.
const maxExplanations = 5

var skipCauses = map[string]string{
	catalog.Unreadable: "cannot be read; check its permissions",
	catalog.TooLarge:   "is over the size limit, which `tessera config` sets",
	catalog.Binary:     "is not text",
	catalog.Link:       "is a symbolic link, which is not followed",
	catalog.Special:    "is not a regular file",
}

func (v *View) loadIgnoreOptions(ctx context.Context, p *corpus.Project) (ignore.Options, error) {
	values, err := settings.Load(ctx, v.engine.store.Catalog)
	return values.GetIgnoreOptions(p.ID), err
}

// A missingFileError is [ErrFileNotFound] with the paths that were looked up.
type missingFileError struct {
	name          string
	searchedPaths []projectPath
}

type projectPath struct {
	project *corpus.Project
	rel     string
}

func (m *missingFileError) Error() string { return ErrFileNotFound.Error() + ": " + m.name }
func (m *missingFileError) Unwrap() error { return ErrFileNotFound }

func (v *View) explainMissingFile(ctx context.Context, m *missingFileError) error {
	for _, searched := range m.searchedPaths {
		if hint := explainDirectory(searched); hint != "" {
			return fmt.Errorf("%w\n%s", m, hint)
		}
	}
	for _, searched := range m.searchedPaths[:min(len(m.searchedPaths), maxExplanations)] {
		if cause := v.explainExclusion(ctx, searched.project, searched.rel, false); cause != "" {
			return fmt.Errorf("%w\n%s", m, cause)
		}
	}
	return m
}

// explainExclusion returns the reason why the index excludes rel, a path relative to the project root, or "".
func (v *View) explainExclusion(ctx context.Context, p *corpus.Project, rel string, mayBeDir bool) string {
	const maxPathBytes = 1024
	if rel == "." || len(rel) > maxPathBytes || !v.isInScope(rel) && !v.isInScope(rel+"/*") {
		return ""
	}
	if p.OnOtherHost && ignore.IsSecret(rel) {
		return rel + " is not indexed: the security tier excludes such names, whether or not the file exists."
	}
	if d := v.findIgnoreDecision(ctx, p, rel, mayBeDir); d.Ignored {
		return fmt.Sprintf("%s is not indexed: %s.", rel, v.describeRule(d))
	}
	topDir, _, _ := strings.Cut(rel, "/")
	skips, _ := v.engine.store.Catalog.ListSkips(ctx, p.ID, topDir) // on error, omit the note instead of failing the query
	for _, skip := range skips {
		name, cause := strings.TrimSuffix(skip.Path, "/"), skipCauses[skip.Reason]
		if cause != "" && (rel == name || strings.HasPrefix(rel, name+"/")) {
			if !v.isInScope(name) {
				name = "a parent directory"
			}
			return fmt.Sprintf("%s is not indexed: %s %s.", rel, name, cause)
		}
	}
	return ""
}

// findIgnoreDecision returns the zero Decision if the rules are on another host or are unreadable, which the
// project's state reports.
func (v *View) findIgnoreDecision(ctx context.Context, p *corpus.Project, rel string, mayBeDir bool) ignore.Decision {
	if p.OnOtherHost {
		return ignore.Decision{}
	}
	opts, err := v.loadIgnoreOptions(ctx, p)
	if err != nil {
		return ignore.Decision{}
	}
	rules, err := ignore.NewWithOptions(p.Path, opts)
	if err != nil {
		return ignore.Decision{}
	}
	d, err := rules.Check(rel, false)
	if err == nil && !d.Ignored && mayBeDir {
		d, err = rules.Check(rel, true)
	}
	if err != nil {
		return ignore.Decision{}
	}
	return d
}

func (v *View) describeRule(d ignore.Decision) string {
	switch {
	case d.Layer == ignore.Security:
		return fmt.Sprintf("the security tier excludes names like %s, whether or not the file exists", d.Pattern)
	case d.Layer == ignore.Worktree:
		return "it is in another git worktree, which is a separate project"
	case d.Layer == ignore.Defaults:
		return fmt.Sprintf("%s is ignored by default, unless a .tesseraignore file re-includes it", d.Pattern)
	case v.paths != nil || !isRelativePath(d.File):
		return "an ignore rule excludes it; the owner can identify the rule with `tessera check-ignore`"
	}
	return fmt.Sprintf("it is ignored by %s:%d: %s", d.File, d.Line, d.Pattern)
}

func isRelativePath(file string) bool { return !path.IsAbs(file) && !strings.Contains(file, ":") }

// explainEmptyResult returns the reasons why the index excludes the paths that a query named.
func (v *View) explainEmptyResult(ctx context.Context, requestedPaths []string) (notes []string) {
	for _, p := range v.corpus[:min(len(v.corpus), maxExplanations)] {
		for _, text := range requestedPaths[:min(len(requestedPaths), maxExplanations)] {
			if rel := findLiteralPrefix(p, text); !(corpus.Corpus{p}).HasDirectory(rel) {
				notes = append(notes, v.explainExclusion(ctx, p, rel, true))
			}
		}
	}
	slices.Sort(notes)
	return removeEmpty(slices.Compact(notes))
}

// findLiteralPrefix returns the directories before the first wildcard in text, relative to the project root.
func findLiteralPrefix(p *corpus.Project, text string) string {
	rel, ok := relativizePath(p, path.Clean(text))
	if !ok {
		rel = path.Clean(strings.TrimPrefix(text, "/"))
	}
	for glob.HasMeta(rel) {
		rel = path.Dir(rel)
	}
	return rel
}

// CheckPaths returns a note for each of a token's paths that matches no file in the view.
func (v *View) CheckPaths(ctx context.Context, paths []string) (notes []string, err error) {
	err = v.runGuarded(ctx, func() error {
		for _, text := range paths {
			g, _ := glob.NewScope(text) // as in restrictToPaths
			matched, err := v.filterCache.FilterFiles(ctx, v.corpus, fmt.Sprintf("scope %q", []string{text}), func(f corpus.File) bool { return g.MatchFromRoot(f.Path()) })
			if err != nil || len(notes) == maxExplanations {
				return err
			}
			if !matched.IsEmpty() {
				continue
			}
			cause := "Paths are relative to the project root, as in src/**."
			if strings.Contains(text, "[") {
				cause += " Brackets match literally; write alternatives as {a,b}."
			}
			for _, p := range v.corpus[:min(len(v.corpus), maxExplanations)] {
				cause = cmp.Or(v.explainExclusion(ctx, p, findLiteralPrefix(p, text), true), cause)
			}
			notes = append(notes, fmt.Sprintf("The path %q matches no indexed file. %s", text, cause))
		}
		return nil
	})
	return notes, err
}
