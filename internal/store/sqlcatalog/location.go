package sqlcatalog

import (
	"strings"

	"tessera/schema/record"
)

// The column projects.path contains a unique location:
//
//	PATH        a directory of a local store
//	@HOST:PATH  a directory on one of a team's hosts
//	@:NAME      no directory, as for a project from a git URL
const noDirPrefix = "@:"

// formatLocation returns the location of the directory path on this host.
func (db *sqlCatalog) formatLocation(path string) string {
	if db.host == "" {
		return path
	}
	return "@" + db.host + ":" + path
}

// parseLocation splits the location that was scanned into p.Path into p.Host and p.Path.
func (db *sqlCatalog) parseLocation(p *record.Project) {
	if rest, ok := strings.CutPrefix(p.Path, "@"); ok {
		p.Host, p.Path, _ = strings.Cut(rest, ":")
		if p.Host == "" {
			p.Path = ""
		}
	}
	p.OnOtherHost = p.Path == "" || p.Host != db.host
}
