package search

import (
	"fmt"
	"slices"
	"strings"

	"tessera/internal/util/pathutil"
	"tessera/search/internal/corpus"
)

// maxListedCopies bounds the size of a hit in a repository with hundreds of worktrees.
const maxListedCopies = 5

// A CheckoutRef identifies another checkout of a hit's repository that contains an identical file.
type CheckoutRef struct {
	ProjectID   int64  `json:"project_id"`
	ProjectName string `json:"project_name"`
}

// listCopies returns up to maxListedCopies checkouts that contain a copy of f, and the number of others.
func (v *View) listCopies(f corpus.File) (listed []CheckoutRef, omittedCount int) {
	projects := v.corpus.FindCopies(f)
	for _, p := range projects[:min(len(projects), maxListedCopies)] {
		listed = append(listed, CheckoutRef{p.ID, p.Name})
	}
	return listed, len(projects) - len(listed)
}

// FormatAlsoIn formats the hit's AlsoIn for display, or returns "" if it is empty.
func (h Hit) FormatAlsoIn() string {
	if len(h.AlsoIn) == 0 {
		return ""
	}
	names := make([]string, len(h.AlsoIn))
	for i, c := range h.AlsoIn {
		names[i] = c.ProjectName
	}
	text := "also in " + strings.Join(names, ", ")
	if h.AlsoInOmittedCount > 0 {
		text += fmt.Sprintf(" and %d more", h.AlsoInOmittedCount)
	}
	return "(" + text + ")"
}

// preferCurrentCheckout removes the items in other checkouts of the caller's repository, if the caller's checkout
// has an item.
func preferCurrentCheckout[S ~[]T, T any](v *View, items S, getProject func(T) *corpus.Project) S {
	currentID := v.findCurrentProjectID()
	i := slices.IndexFunc(items, func(item T) bool { return getProject(item).ID == currentID })
	if i < 0 || getProject(items[i]).Origin == "" {
		return items
	}
	return slices.DeleteFunc(slices.Clone(items), func(item T) bool {
		return getProject(item).ID != currentID && getProject(item).Origin == getProject(items[i]).Origin
	})
}

// findCurrentProjectID returns the ID of the innermost project that contains the caller's working directory, or 0.
func (v *View) findCurrentProjectID() (id int64) {
	maxPathLength := 0
	for _, p := range v.corpus {
		if v.workDir != "" && !p.OnOtherHost && len(p.Path) > maxPathLength && pathutil.Contains(p.Path, v.workDir) {
			id, maxPathLength = p.ID, len(p.Path)
		}
	}
	return id
}
