package schema

import (
	"embed"
	"fmt"
	"io/fs"
)

//go:embed migrations
var migrationFiles embed.FS

// loadMigrations returns one script per format for database ("sqlite" or "postgres"). The files in directory N, in
// name order, migrate format N-1 to N. PostgreSQL's script for format 1 is empty.
func loadMigrations(database string) (scripts []string) {
	for format := 1; ; format++ {
		names, _ := fs.Glob(migrationFiles, fmt.Sprintf("migrations/%s/%d/*.sql", database, format))
		if len(names) == 0 && format > 1 {
			return scripts
		}
		var script []byte
		for _, name := range names {
			text, _ := migrationFiles.ReadFile(name) // an embedded file is always readable
			script = append(script, text...)
		}
		scripts = append(scripts, string(script))
	}
}
