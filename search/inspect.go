package search

import "context"

// GetProjectNames returns the name of each project in the view, by ID.
func (v *View) GetProjectNames() map[int64]string {
	names := make(map[int64]string, len(v.corpus))
	for _, p := range v.corpus {
		names[p.ID] = p.Name
	}
	return names
}

// LocateFile returns the IDs of the projects in which filePath is a visible file.
func (v *View) LocateFile(ctx context.Context, filePath string) (projectIDs []int64, err error) {
	err = v.runGuarded(ctx, func() error {
		for _, p := range v.corpus {
			if _, found := p.FindFile(filePath); found {
				projectIDs = append(projectIDs, p.ID)
			}
		}
		return nil
	})
	return projectIDs, err
}
