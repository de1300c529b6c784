package sqlcatalog

import (
	"cmp"
	"crypto/sha256"
	"encoding/json/jsontext"
	"encoding/json/v2"
	"fmt"
	"path"
	"reflect"
	"slices"

	"tessera/schema/record"
)

const auditFields = `timestamp, agent_id, scope_level, tool_called, result_count, outcome, error_code,
	token_id, client, transport, projects_list, arguments, duration_ms, attempt, omitted,
	files, reply_bytes, project_names, address, request_id, delegator_ids`

// A storedRow is an audit row whose encoded columns are kept as text, so that its digest covers their exact bytes.
type storedRow struct {
	record.AuditRow
	timestamp, projectIDs, files, projectNames, delegatorIDs string
}

// bindStoredRow returns the id, followed by the columns in auditFields.
func bindStoredRow(r *storedRow) []any {
	return []any{
		&r.ID, &r.timestamp, &r.AgentID, &r.ScopeLevel, &r.Tool, &r.ResultCount, &r.Outcome, &r.ErrorCode,
		&r.TokenID, &r.Client, &r.Transport, &r.projectIDs, &r.Arguments, &r.DurationMS, &r.Attempt, &r.OmittedCount,
		&r.files, &r.ReplyBytes, &r.projectNames, &r.Address, &r.RequestID, &r.delegatorIDs,
	}
}

// listColumnValues returns the values that bindStoredRow points to.
func (r *storedRow) listColumnValues() []any {
	values := bindStoredRow(r)
	for i, pointer := range values {
		values[i] = reflect.ValueOf(pointer).Elem().Interface()
	}
	return values
}

// computeDigest hashes every column, each as its length and its text. Stored seals depend on this encoding, so a
// column that is added later may contribute only if it differs from its default.
func (r *storedRow) computeDigest() [sha256.Size]byte {
	var encoded []byte
	for _, value := range r.listColumnValues() {
		text := fmt.Sprint(value)
		encoded = fmt.Appendf(encoded, "%d:%s", len(text), text)
	}
	return sha256.Sum256(encoded)
}

func encodeAuditRow(r record.AuditRow) storedRow {
	return storedRow{
		AuditRow: r, timestamp: formatTime(r.Timestamp), projectIDs: FormatList(r.ProjectIDs), files: encodeFiles(r.Files),
		projectNames: encodeMap(r.ProjectNames), delegatorIDs: FormatList(r.DelegatorIDs),
	}
}

func (r *storedRow) decode() (record.AuditRow, error) {
	row := r.AuditRow
	var err error
	row.Files, err = decodeFiles(r.files)
	err = cmp.Or(err, asTime(&row.Timestamp).Scan(r.timestamp), asJSON(&row.ProjectIDs).Scan(r.projectIDs), asJSON(&row.DelegatorIDs).Scan(r.delegatorIDs))
	if r.projectNames != "{}" {
		err = cmp.Or(err, json.Unmarshal([]byte(r.projectNames), &row.ProjectNames))
	}
	if err != nil {
		return row, fmt.Errorf("audit row %d is malformed; run `tessera audit verify`: %w", r.ID, err)
	}
	return row, nil
}

// A fileTree is the stored form of a row's files: line ranges by project ID, directory and base name. It stores each
// directory once.
type fileTree map[int64]map[string]map[string]record.LineRanges

func encodeMap(value any) string {
	text, _ := json.Marshal(value, json.Deterministic(true), jsontext.AllowInvalidUTF8(true)) // maps of strings cannot fail
	return string(text)
}

// encodeFiles returns "" for nil, which means that the row has no file list.
func encodeFiles(files []record.DisclosedFile) string {
	if files == nil {
		return ""
	}
	tree := fileTree{}
	for _, file := range files {
		dir, name := path.Split(file.Path)
		if tree[file.ProjectID] == nil {
			tree[file.ProjectID] = map[string]map[string]record.LineRanges{}
		}
		if tree[file.ProjectID][dir] == nil {
			tree[file.ProjectID][dir] = map[string]record.LineRanges{}
		}
		tree[file.ProjectID][dir][name] = file.Lines
	}
	return encodeMap(tree)
}

func decodeFiles(text string) ([]record.DisclosedFile, error) {
	if text == "" {
		return nil, nil
	}
	var tree fileTree
	err := json.Unmarshal([]byte(text), &tree)
	files := []record.DisclosedFile{}
	for projectID, dirs := range tree {
		for dir, names := range dirs {
			for name, lines := range names {
				files = append(files, record.DisclosedFile{ProjectID: projectID, Path: dir + name, Lines: lines})
			}
		}
	}
	slices.SortFunc(files, record.DisclosedFile.Compare)
	return files, err
}
