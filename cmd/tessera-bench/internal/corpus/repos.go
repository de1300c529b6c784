package corpus

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"tessera/cmd/tessera-bench/internal/require"
)

// A Repo is an entry in the repos.json of a set of ranking queries.
type Repo struct {
	Name     string `json:"name"`
	Language string `json:"language"`
	Revision string `json:"revision"`
	// Root is the subdirectory to index.
	Root string `json:"root"`
	// Published maps the names of other methods to their scores.
	Published map[string]float64 `json:"published"`
}

// ReadRepos returns the entries of dir/repos.json with the given names, or all entries if names is empty.
func ReadRepos(dir string, names []string) (repos []Repo) {
	path := filepath.Join(dir, "repos.json")
	err := ReadJSON(path, &repos)
	require.True(err == nil, "%w; --queries must be the directory that contains repos.json", err)
	require.True(len(repos) > 0, "%s lists no repository", path)
	for _, name := range names {
		isKnown := slices.ContainsFunc(repos, func(r Repo) bool { return r.Name == name })
		require.True(isKnown, "%s has no repository named %q; check the spelling", path, name)
	}
	return slices.DeleteFunc(repos, func(r Repo) bool { return len(names) > 0 && !slices.Contains(names, r.Name) })
}

// ReadJSON decodes the file at path into destination.
func ReadJSON(path string, destination any) error {
	text, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	if err := json.Unmarshal(text, destination); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}
