package corpus

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"tessera/cmd/tessera-bench/internal/harness"
	"tessera/cmd/tessera-bench/internal/require"
)

// A Synthetic is a small generated project. Synthetic projects differ only in Marker.
type Synthetic struct {
	Dir string
	// Marker is a word that occurs in every file of this project, and in no other project.
	Marker string
}

// Properties of every synthetic project.
const (
	SyntheticFileCount = 20
	SyntheticSymbol    = "SettleInvoice" // defined once in each file
	SyntheticQuery     = "settle an invoice"
)

const syntheticSource = `package ledger

// Account%[1]d belongs to %[2]s, at revision %[3]d.
type Account%[1]d struct{ balance, limit int }

// SettleInvoice takes an invoice's amount from the account, if the limit allows.
func (a *Account%[1]d) SettleInvoice(amount int) bool {
	if a.balance-amount < a.limit {
		return false
	}
	a.balance -= amount
	return true
}
`

// GenerateProjects writes n projects under dir.
func GenerateProjects(dir string, n int) []Synthetic {
	projects := make([]Synthetic, n)
	for i := range projects {
		marker := fmt.Sprintf("tenant%04d", i)
		projects[i] = Synthetic{filepath.Join(dir, marker), marker}
		require.NoError(os.Mkdir(projects[i].Dir, 0o700))
		for file := range SyntheticFileCount {
			require.NoError(projects[i].WriteRevision(file, 0))
		}
	}
	return projects
}

// IndexAll indexes projects in dataDir.
func IndexAll(ctx context.Context, dataDir *harness.DataDir, projects []Synthetic) []harness.Project {
	var dirs []string
	for _, p := range projects {
		dirs = append(dirs, p.Dir)
	}
	indexed, _ := dataDir.IndexAll(ctx, dirs)
	return indexed
}

// FormatSyntheticFileName returns the name of the file with index n.
func FormatSyntheticFileName(n int) string { return fmt.Sprintf("account%d.go", n) }

// WriteRevision writes the given revision of the file with index n.
func (s Synthetic) WriteRevision(n, revision int) error {
	// Truncate after writing, so that a concurrent update never indexes an empty file.
	file, err := os.OpenFile(filepath.Join(s.Dir, FormatSyntheticFileName(n)), os.O_WRONLY|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	size, err := fmt.Fprintf(file, syntheticSource, n, s.Marker, revision)
	return errors.Join(err, file.Truncate(int64(size)), file.Close())
}
