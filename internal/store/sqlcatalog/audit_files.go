package sqlcatalog

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"slices"
	"strings"

	"tessera/internal/glob"
	"tessera/schema/record"
)

// The tables audit_paths and audit_postings are an inverted index from paths to sealed rows. Sealing writes it, so
// it costs a call nothing. It yields candidates, and the row's own list decides.

const (
	// maxIndexedPaths bounds the postings of one row. A row with more paths is indexed under anyPath instead.
	maxIndexedPaths = 256
	anyPath         = ""
)

func hashPath(path string) int64 {
	digest := sha256.Sum256([]byte(path))
	return int64(binary.BigEndian.Uint64(digest[:]))
}

// listIndexedPaths returns the paths under which r is indexed.
func (r *storedRow) listIndexedPaths() (paths []string) {
	files, _ := decodeFiles(r.files) // a malformed row must not block sealing
	if len(files) > maxIndexedPaths {
		return []string{anyPath}
	}
	for _, file := range files {
		paths = append(paths, file.Path)
	}
	slices.Sort(paths)
	return slices.Compact(paths)
}

// An indexUpdate contains the arguments of the statements that index a batch of rows.
type indexUpdate struct{ paths, postings [][]any }

func newIndexUpdate(rows []storedRow) (update indexUpdate) {
	seen := map[string]bool{}
	for _, row := range rows {
		for _, path := range row.listIndexedPaths() {
			hash := hashPath(path)
			update.postings = append(update.postings, []any{hash, row.ID})
			if !seen[path] {
				seen[path], update.paths = true, append(update.paths, []any{hash, path})
			}
		}
	}
	return update
}

func (update indexUpdate) apply(tx Tx) error {
	if len(update.postings) == 0 {
		return nil
	}
	if err := tx.ExecEach("INSERT INTO audit_paths VALUES (?, ?) ON CONFLICT DO NOTHING", update.paths); err != nil {
		return err
	}
	return tx.ExecEach("INSERT INTO audit_postings VALUES (?, ?) ON CONFLICT DO NOTHING", update.postings)
}

// deleteStalePostings deletes the postings that precede the oldest row, and the paths that then have none.
func (db *sqlCatalog) deleteStalePostings(ctx context.Context) error {
	const isStale = "row_id < coalesce((SELECT min(id) FROM audit_log), row_id + 1)"
	hashes, err := SelectInMode(ctx, db, LongRead, BindValue[int64], `SELECT path_hash FROM
		(SELECT path_hash, (SELECT min(row_id) FROM audit_postings WHERE path_hash = p.path_hash) AS row_id FROM audit_paths p) AS oldest WHERE `+isStale)
	for batch := range slices.Chunk(hashes, 200) {
		if err != nil {
			break
		}
		err = db.runTransaction(ctx, Quick, func(tx Tx) error {
			isInBatch := "path_hash IN " + buildIDSubquery("?")
			_, err := tx.Exec("DELETE FROM audit_postings WHERE "+isInBatch+` AND row_id < coalesce(
				(SELECT min(id) FROM audit_log), (SELECT max(last_row_id) + 1 FROM audit_seals))`, FormatList(batch))
			if err == nil {
				_, err = tx.Exec("DELETE FROM audit_paths WHERE "+isInBatch+
					" AND NOT EXISTS (SELECT 1 FROM audit_postings WHERE path_hash = audit_paths.path_hash)", FormatList(batch))
			}
			return err
		})
		YieldWriteLock()
	}
	return err
}

// A fileMatcher applies the File and FileProjectID of a filter.
type fileMatcher struct {
	projectID int64
	matchPath func(path string) bool
}

func newFileMatcher(f record.AuditFilter) fileMatcher {
	text, isAnchored := strings.CutPrefix(f.File, "./")
	pattern, _ := glob.New(strings.TrimSuffix(text, "/")) // an invalid glob matches literally
	match := pattern.MatchAtAnyDepth
	if isAnchored {
		match = pattern.MatchFromRoot
	}
	return fileMatcher{f.FileProjectID, func(path string) bool { return text == "" || match(strings.TrimSuffix(path, "/")) }}
}

// filterFiles returns the files that match. It modifies files.
func (m fileMatcher) filterFiles(files []record.DisclosedFile) []record.DisclosedFile {
	return slices.DeleteFunc(files, func(file record.DisclosedFile) bool {
		return m.projectID != 0 && file.ProjectID != m.projectID || !m.matchPath(file.Path)
	})
}

// restrictToFiles adds the conditions of a file query to q.
func (db *sqlCatalog) restrictToFiles(ctx context.Context, q *auditQuery, f record.AuditFilter) error {
	q.addCondition("files != '{}' AND files != ''") // the first term selects the index audit_log_with_files
	if f.Tool == "" && f.RequestID == "" {
		q.addCondition("tool_called != 'audit_log'") // otherwise each query would list the earlier ones
	}
	if f.File == "" {
		return nil
	}
	// Read the seal first: a row that is sealed during this query may have a path that is not among the hashes.
	newest, err := db.getNewestSeal(ctx)
	if err != nil {
		return err
	}
	paths, err := SelectInMode(ctx, db, LongRead, BindValue[string], "SELECT path FROM audit_paths")
	hashes, matcher := []int64{hashPath(anyPath)}, newFileMatcher(f)
	for _, path := range paths {
		if matcher.matchPath(path) {
			hashes = append(hashes, hashPath(path))
		}
	}
	if len(hashes) < max(100, len(paths)/10) { // otherwise so many rows match that a scan is faster
		q.addCondition("id IN (SELECT row_id FROM audit_postings WHERE path_hash IN "+buildIDSubquery("%s")+
			" UNION ALL SELECT id FROM audit_log WHERE id > %s)", FormatList(hashes), newest.lastRowID)
	}
	return err
}

// listRowsWithFile is ListAuditRows for a filter with File. It applies the offset and limit after the matcher.
func (db *sqlCatalog) listRowsWithFile(ctx context.Context, f record.AuditFilter) (rows []record.AuditRow, err error) {
	q, matcher := newAuditQuery(f), newFileMatcher(f)
	if err := db.restrictToFiles(ctx, &q, f); err != nil {
		return nil, err
	}
	for stored, err := range db.iterateStoredRows(ctx, q, f.OldestFirst) {
		if err != nil {
			return nil, err
		}
		row, err := stored.decode()
		if err != nil {
			return nil, err
		}
		if row.Files = matcher.filterFiles(row.Files); len(row.Files) == 0 {
			continue
		}
		if f.Offset--; f.Offset >= 0 {
			continue
		}
		if rows = append(rows, row); len(rows) == f.Limit {
			break
		}
	}
	return rows, nil
}

func (db *sqlCatalog) SummarizeAuditFiles(ctx context.Context, f record.AuditFilter) ([]record.FileSummary, error) {
	q, matcher := newAuditQuery(f), newFileMatcher(f)
	if err := db.restrictToFiles(ctx, &q, f); err != nil {
		return nil, err
	}
	if f.TokenID != 0 { // scans an index instead of the table
		q.addCondition("id IN (SELECT id FROM audit_log WHERE files != '{}' AND token_id = %s)", f.TokenID)
	}
	var byFile fileSummaries
	err := db.Run(ctx, LongRead, func(conn Conn) error {
		byFile = fileSummaries{}
		return conn.Query("SELECT id, timestamp, agent_id, files, project_names"+q.formatSource(), q.args, func(r Row) error {
			stored := storedRow{projectIDs: "[]", delegatorIDs: "[]"}
			if err := r.Scan(&stored.ID, &stored.timestamp, &stored.AgentID, &stored.files, &stored.projectNames); err != nil {
				return err
			}
			row, err := stored.decode()
			if err != nil {
				return err
			}
			for _, file := range matcher.filterFiles(row.Files) {
				byFile.add(&row, file)
			}
			return ctx.Err()
		})
	})
	summaries := make([]record.FileSummary, 0, len(byFile))
	for _, summary := range byFile {
		summaries = append(summaries, *summary)
	}
	slices.SortFunc(summaries, func(a, b record.FileSummary) int { return a.Compare(b.DisclosedFile) })
	return summaries, err
}

func (db *sqlCatalog) HasRowsWithoutFileList(ctx context.Context, f record.AuditFilter) (bool, error) {
	q := newAuditQuery(f)
	q.addCondition("files = ''") // selects the index audit_log_without_files
	ids, err := SelectInMode(ctx, db, LongRead, BindValue[int64], "SELECT id"+q.formatSource()+" LIMIT 1", q.args...)
	return len(ids) > 0, err
}

type fileKey struct {
	projectID int64
	path      string
}

type fileSummaries map[fileKey]*record.FileSummary

func (summaries fileSummaries) add(row *record.AuditRow, file record.DisclosedFile) {
	key := fileKey{file.ProjectID, file.Path}
	s := summaries[key]
	if s == nil {
		s = &record.FileSummary{ProjectID: file.ProjectID, Path: file.Path, FirstAt: row.Timestamp}
		summaries[key] = s
	}
	s.CallCount++
	for _, lines := range file.Lines {
		s.Lines = s.Lines.Add(lines)
	}
	if i, found := slices.BinarySearch(s.AgentIDs, row.AgentID); !found {
		s.AgentIDs = slices.Insert(s.AgentIDs, i, row.AgentID)
	}
	if row.Timestamp.Before(s.FirstAt) {
		s.FirstAt = row.Timestamp
	}
	if !row.Timestamp.Before(s.LastAt) {
		s.LastAt, s.ProjectName = row.Timestamp, row.ProjectNames[file.ProjectID]
	}
}
