package gate

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"tessera/mcpserver/internal/gate/disclosure"
	"tessera/schema/record"
	"tessera/search"
)

// retainView keeps view open until the call is audited, and closes the previous one. view may be nil.
func (c *Call) retainView(view *search.View) {
	if c.view != nil {
		c.view.Close()
	}
	c.view = view
}

// recordDisclosure sets the files, size and project names of row from reply, which is the error message if the call
// failed.
func (c *Call) recordDisclosure(ctx context.Context, row *record.AuditRow, reply string, isError bool) (err error) {
	var collector disclosure.Collector
	var locateErr error
	knownNames := map[int64]string{}
	if c.view != nil {
		knownNames = c.view.GetProjectNames()
		collector.LocateFile = func(path string) []int64 {
			projectIDs, err := c.view.LocateFile(ctx, path)
			locateErr = cmp.Or(locateErr, err)
			return projectIDs
		}
	}
	for id := range knownNames {
		collector.DefaultProjectID = id // a reply omits the project only if the view has one
		break
	}
	switch {
	case isError:
		collector.AddProse(reply)
	case strings.HasPrefix(reply, "{"):
		err = collector.AddJSON(reply)
	case c.args[formatParam] == markdownFormat:
		collector.AddMarkdown(reply)
	default:
		collector.AddText(reply)
	}
	row.Files, row.ReplyBytes = collector.ListFiles(), len(reply)
	return cmp.Or(err, locateErr, c.recordProjectNames(ctx, row, knownNames))
}

// maxNamedRowProjects is the number of projects above which a row names only those that the call requested or
// received files from.
const maxNamedRowProjects = 8

// recordProjectNames sets row.ProjectNames. It queries the catalog only for projects that knownNames lacks.
func (c *Call) recordProjectNames(ctx context.Context, row *record.AuditRow, knownNames map[int64]string) error {
	ids := slices.Clone(c.requestedIDs)
	if len(row.ProjectIDs) <= maxNamedRowProjects {
		ids = append(ids, row.ProjectIDs...)
	}
	for _, file := range row.Files {
		ids = append(ids, file.ProjectID)
	}
	row.ProjectNames = map[int64]string{}
	ids = slices.DeleteFunc(slices.Compact(ids), func(id int64) bool {
		name, isKnown := knownNames[id]
		if isKnown {
			row.ProjectNames[id] = name
		}
		return isKnown
	})
	if len(ids) == 0 {
		return nil
	}
	projects, err := c.gate.catalog.ListProjectsByID(ctx, ids)
	for _, p := range projects {
		row.ProjectNames[p.ID] = p.Name
	}
	return err
}
