package change

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"tessera/ignore"
)

// An omissionReason is the reason why a file that changed, or may have changed, was not compared.
type omissionReason int

const (
	reasonSecurity omissionReason = iota
	reasonIgnoreRule
	reasonDefaults
	reasonNormalized
	reasonFilter
	reasonUnreadable
	reasonSparse
	reasonNestedRepo
	reasonCount
)

var reasonLabels = [reasonCount]string{
	reasonSecurity:   "changed in the project's security tier",
	reasonIgnoreRule: "changed but excluded by the project's ignore rules",
	reasonDefaults:   "changed but ignored by default",
	reasonNormalized: "changed only in masked values, line endings, encoding or notebook output",
	reasonFilter:     "possibly unchanged after a git filter, which is never run",
	reasonUnreadable: "unreadable or over 8 MiB",
	reasonSparse:     "changed outside the sparse checkout",
	reasonNestedRepo: "submodule or nested repository, to be registered as its own project",
}

// maxNoteDetails limits the file names or patterns that the note shows for one reason.
const maxNoteDetails = 3

// recordOmission counts name under reason. detail, if not empty, may be shown to the caller.
func (c *comparison) recordOmission(reason omissionReason, name, detail string) {
	if c.omitted[reason] == nil {
		c.omitted[reason] = map[string]string{}
	}
	c.omitted[reason][name] = detail
}

// recordExcludedChange counts a changed file that decision excludes. Except under the
// defaults it disregards MatchesPath, with which a caller could enumerate hidden names.
func (c *comparison) recordExcludedChange(name string, decision ignore.Decision) {
	switch {
	case decision.Layer == ignore.Security:
		c.recordOmission(reasonSecurity, name, "")
	case decision.Layer != ignore.Defaults:
		c.recordOmission(reasonIgnoreRule, name, "")
	case c.MatchesPath(name):
		c.recordOmission(reasonDefaults, name, decision.Pattern)
	}
}

// addOmissionNote sets OmittedCount and adds one note that counts the omitted files by reason.
func (c *comparison) addOmissionNote() {
	var parts []string
	for reason, files := range c.omitted {
		if len(files) == 0 {
			continue
		}
		c.OmittedCount += len(files)
		part := fmt.Sprintf("%d %s", len(files), reasonLabels[reason])
		details := slices.Compact(slices.Sorted(maps.Values(files)))
		if len(details) > maxNoteDetails {
			details = append(details[:maxNoteDetails], "...")
		}
		if details[0] != "" {
			part += " (" + strings.Join(details, ", ") + ")"
		}
		parts = append(parts, part)
	}
	if parts != nil {
		c.addNote("Files not compared in project %q: %d, of which %s.", c.project.Name, c.OmittedCount, strings.Join(parts, "; "))
	}
}
