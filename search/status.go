package search

import (
	"context"
	"fmt"
	"strings"
	"time"

	"tessera/internal/store/catalog"
	"tessera/search/internal/corpus"
	"tessera/search/internal/omission"
)

// A ProjectStatus describes the part of a project's index that a view can read.
type ProjectStatus struct {
	ID    int64  `json:"id"`
	Name  string `json:"name"`
	Path  string `json:"path"`
	Files int    `json:"files"`
	// IndexedAt is nil until the first index is published.
	IndexedAt *time.Time `json:"indexed_at"`
	// State is "indexing", "ready", "outdated", "missing", "damaged" or "failed". Problem explains the last four.
	State   string `json:"state"`
	Problem string `json:"problem,omitempty"`
	// Commit is the indexed commit, for a project that a team shares or a worker fetches.
	Commit string `json:"commit,omitempty"`
	// For a project that a worker fetches, Branch is the tracked branch, CheckedAt is the last time that the index
	// was up to date, and LastFailure is the latest error since then.
	Branch      string     `json:"branch,omitempty"`
	CheckedAt   *time.Time `json:"checked_at,omitempty"`
	LastFailure string     `json:"last_failure,omitempty"`
	// WatchNote reports when rescans replaced file events.
	WatchNote string `json:"watch_note,omitempty"`
	// EncodingNote explains the skip reason "invalid_encoding", if there is such a file.
	EncodingNote string `json:"encoding_note,omitempty"`
	// Skipped counts the excluded paths by reason. An ignored directory counts once.
	Skipped map[string]int `json:"skipped"`
	// SkippedFiles lists the first 20 paths for each reason, except for the security tier.
	SkippedFiles map[string][]string `json:"skipped_files,omitempty"`
}

const maxListedSkips = 20

// GetStatus describes each project in the view.
func (v *View) GetStatus(ctx context.Context) ([]ProjectStatus, error) {
	statuses := make([]ProjectStatus, len(v.corpus))
	return statuses, v.runGuarded(ctx, func() (err error) {
		for i, p := range v.corpus {
			statuses[i], err = v.buildProjectStatus(ctx, p)
			if err != nil {
				return err
			}
		}
		return nil
	})
}

func (v *View) buildProjectStatus(ctx context.Context, p *corpus.Project) (ProjectStatus, error) {
	s := ProjectStatus{
		ID: p.ID, Name: p.Name, Path: p.Path, State: string(p.State), Problem: v.formatStateReason(p), WatchNote: v.formatWatchWarning(p),
		Branch: p.Remote.FetchedBranch, LastFailure: v.formatLastFailure(p),
		Skipped: map[string]int{}, SkippedFiles: map[string][]string{},
	}
	if v.paths == nil { // a new commit would reveal changes outside the view's paths
		s.Commit = p.Commit
	}
	if p.Remote.CheckedAt != 0 {
		s.CheckedAt = new(time.Unix(0, p.Remote.CheckedAt).UTC().Truncate(time.Second))
	}
	for _, part := range p.Parts {
		s.Files += part.Visible.Count()
	}
	indexedAt := p.IndexedAt
	if v.paths != nil { // the project's timestamp would reveal changes outside the view's paths
		indexedAt = 0
		for i, part := range p.Parts {
			fileStats, err := p.Snapshot.LoadFileStats(ctx, p.Snapshot.Parts[i])
			if err != nil {
				return s, err
			}
			for file := range part.Visible.All() {
				indexedAt = max(indexedAt, int64(fileStats.Get(file).ReadAt)*int64(time.Second))
			}
		}
	}
	if indexedAt != 0 {
		s.IndexedAt = new(time.Unix(0, indexedAt).UTC().Truncate(time.Second))
	}
	skips, err := p.Snapshot.ListSkips(ctx)
	for _, skip := range skips {
		subject := strings.TrimSuffix(skip.Path, "/")
		if skip.Reason == catalog.Security { // otherwise a delegate could discover the name by issuing tokens for narrower paths
			subject = omission.MaskName(subject)
		}
		if !v.isInScope(subject) {
			continue
		}
		s.Skipped[skip.Reason]++
		if s.Skipped[skip.Reason] <= maxListedSkips && skip.Reason != catalog.Security {
			s.SkippedFiles[skip.Reason] = append(s.SkippedFiles[skip.Reason], skip.Path)
		}
	}
	if s.Skipped[catalog.InvalidEncoding] > 0 {
		s.EncodingNote = formatEncodingNote("Some files have", p.ID)
	}
	return s, err
}

// formatEncodingNote explains why text contains U+FFFD, and names the setting that corrects it.
func formatEncodingNote(subject string, projectID int64) string {
	return fmt.Sprintf("%s bytes that are invalid in the project's encoding (UTF-8 by default), which are indexed as U+FFFD. "+
		"The owner can run `tessera config set encoding NAME --project %d`.", subject, projectID)
}

// formatWatchWarning hides the cause from a path-scoped view, because it may name any directory.
func (v *View) formatWatchWarning(p *corpus.Project) string {
	if v.paths != nil && p.WatchWarning != "" {
		return "Rescans have replaced file events; the owner can view the cause with `tessera status`."
	}
	return p.WatchWarning
}

// formatLastFailure hides the cause from a path-scoped view, because git's error may name any file.
func (v *View) formatLastFailure(p *corpus.Project) string {
	switch {
	case p.Remote.FailureCount == 0:
		return ""
	case v.paths != nil:
		return "the owner can view the cause with `tessera status`"
	}
	return time.Unix(0, p.Remote.FailedAt).UTC().Format(time.RFC3339) + ": " + p.Remote.LastError
}
