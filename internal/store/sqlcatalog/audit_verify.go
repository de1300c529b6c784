package sqlcatalog

import (
	"context"
	"encoding/binary"
	"fmt"
	"hash/maphash"
	"iter"
	"maps"
	"slices"

	"tessera/schema/record"
)

const maxListedViolations = 100

func (db *sqlCatalog) VerifyAuditLog(ctx context.Context, heads []record.AuditHead) (record.AuditReport, error) {
	newest, err := db.getNewestSeal(ctx)
	for err == nil {
		v := verifier{db: db, newest: newest, heads: heads, seed: maphash.MakeSeed(), pathSums: map[int64]uint64{}}
		if err := v.verifyAll(ctx); err != nil || v.report.ViolationCount == 0 {
			return v.report, err
		}
		// Rows that another process pruned in the meantime appear as deleted, so verify again.
		if newest, err = db.getNewestSeal(ctx); newest.prunedBefore == v.newest.prunedBefore && newest.firstNumber == v.newest.firstNumber {
			return v.report, err
		}
	}
	return record.AuditReport{}, err
}

// A verifier compares the rows and their index with the chain that ends at newest.
type verifier struct {
	db     *sqlCatalog
	newest seal
	heads  []record.AuditHead
	report record.AuditReport
	// pathSums contains, by row ID, the sum of the hashes of the paths under which the row must be indexed.
	pathSums map[int64]uint64
	seed     maphash.Seed
}

func (v *verifier) addViolation(kind string, rowID int64, format string, args ...any) {
	if v.report.ViolationCount++; v.report.ViolationCount <= maxListedViolations {
		v.report.Violations = append(v.report.Violations, record.AuditViolation{Kind: kind, RowID: rowID, Message: fmt.Sprintf(format, args...)})
	}
}

func (v *verifier) verifyAll(ctx context.Context) error {
	v.report = record.AuditReport{Head: v.newest.toHead(), PrunedBefore: parseTime(v.newest.prunedBefore), Violations: []record.AuditViolation{}}
	nextRow, stop := iter.Pull2(v.db.iterateStoredRows(ctx, newAuditQuery(record.AuditFilter{BeforeID: v.newest.lastRowID + 1}), true))
	defer stop()
	row, rowErr, hasRow := nextRow()
	knownHashes := map[int64]string{} // only for the numbers in v.heads
	previous := seal{number: min(v.newest.firstNumber, v.newest.number) - 1}
	for previous.number < v.newest.number {
		seals, err := selectAll(ctx, v.db, bindSeal, "SELECT "+sealFields+" FROM audit_seals WHERE number > ? AND number <= ? ORDER BY number LIMIT 200",
			previous.number, v.newest.number)
		if err != nil {
			return err
		}
		if len(seals) == 0 {
			if v.newest.number > 0 {
				v.addViolation("broken_chain", 0, "seal %d is missing", v.newest.number)
			}
			break
		}
		for _, s := range seals {
			entries := v.verifySeal(s, previous)
			for ; hasRow && rowErr == nil && row.ID <= s.lastRowID; row, rowErr, hasRow = nextRow() {
				v.verifyRow(&row, s, entries)
			}
			if rowErr != nil {
				return rowErr
			}
			v.reportDeletedRows(entries)
			if slices.ContainsFunc(v.heads, func(h record.AuditHead) bool { return h.Number == s.number || h.Number == s.number-1 }) {
				knownHashes[s.number-1], knownHashes[s.number] = s.previousHash, s.hash
			}
			previous = s
		}
	}
	v.verifyHeads(knownHashes)
	return v.verifyIndex(ctx)
}

// verifySeal checks the hash of s and its link to previous, and returns its entries by row ID.
func (v *verifier) verifySeal(s, previous seal) map[int64]sealEntry {
	switch {
	case s.number != previous.number+1:
		v.addViolation("broken_chain", 0, "seals %d to %d are missing", previous.number+1, s.number-1)
	case s.hash != s.computeHash():
		v.addViolation("broken_chain", 0, "seal %d does not match its hash", s.number)
	case s.number != v.newest.firstNumber && s.previousHash != previous.hash:
		v.addViolation("broken_chain", 0, "seal %d does not continue seal %d", s.number, previous.number)
	}
	entries := make([]sealEntry, len(s.entries)/binary.Size(sealEntry{}))
	_, _ = binary.Decode(s.entries, binary.BigEndian, entries) // the length was derived from the input
	byRowID := make(map[int64]sealEntry, len(entries))
	for _, entry := range entries {
		byRowID[entry.RowID] = entry
	}
	return byRowID
}

// verifyRow checks row against the entries of s, and removes its entry.
func (v *verifier) verifyRow(row *storedRow, s seal, entries map[int64]sealEntry) {
	entry, isSealed := entries[row.ID]
	delete(entries, row.ID)
	isExpired := row.timestamp < v.newest.prunedBefore
	switch {
	case !isSealed && isExpired && s.number == v.newest.firstNumber:
		v.report.ExpiredCount++ // its deletion is in progress, or a restore added it again
	case !isSealed:
		v.addViolation("inserted", row.ID, "row %d was inserted: it is not in seal %d", row.ID, s.number)
	case entry.Digest != row.computeDigest():
		v.addViolation("edited", row.ID, "row %d was edited after it was sealed", row.ID)
	default:
		v.report.VerifiedCount++
		if !isExpired {
			for _, path := range row.listIndexedPaths() {
				v.pathSums[row.ID] += maphash.String(v.seed, path)
			}
		}
	}
}

// reportDeletedRows reports the entries without a row, except those that pruning accounts for.
func (v *verifier) reportDeletedRows(entries map[int64]sealEntry) {
	for _, id := range slices.Sorted(maps.Keys(entries)) {
		if entries[id].UnixMilli >= v.report.PrunedBefore.UnixMilli() {
			v.addViolation("deleted", id, "row %d was deleted", id)
		}
	}
}

func (v *verifier) verifyHeads(knownHashes map[int64]string) {
	for _, head := range v.heads {
		switch {
		case knownHashes[head.Number] == head.Hash:
		case head.Number > v.newest.number:
			v.addViolation("head_mismatch", 0, "the chain ends before seal %d: the log was truncated or replaced", head.Number)
		case head.Number < v.newest.firstNumber-1:
			v.addViolation("head_mismatch", 0, "seal %d was pruned, so its head cannot be checked; pass a head from seal %d or later", head.Number, v.newest.firstNumber)
		default:
			v.addViolation("head_mismatch", 0, "seal %d has another hash than the given head: the chain was rewritten or replaced", head.Number)
		}
	}
}

// verifyIndex reports the rows that a file query would miss.
func (v *verifier) verifyIndex(ctx context.Context) error {
	var actualSums map[int64]uint64
	err := v.db.Run(ctx, LongRead, func(conn Conn) error {
		actualSums = make(map[int64]uint64, len(v.pathSums))
		return conn.Query("SELECT row_id, path_hash, path FROM audit_postings JOIN audit_paths USING (path_hash)", nil, func(r Row) error {
			var rowID, pathHash int64
			var path string
			err := r.Scan(&rowID, &pathHash, &path)
			if pathHash == hashPath(path) {
				actualSums[rowID] += maphash.String(v.seed, path)
			}
			return err
		})
	})
	for _, id := range slices.Sorted(maps.Keys(v.pathSums)) {
		if actualSums[id] != v.pathSums[id] {
			v.addViolation("unindexed", id, "the path index does not match row %d, so file queries may miss it", id)
		}
	}
	return err
}
