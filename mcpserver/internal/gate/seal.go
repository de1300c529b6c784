package gate

import (
	"context"
	"log/slog"
	"time"

	"tessera/internal/upgrade"
	"tessera/schema/record"
)

const (
	// sealInterval bounds how long a running server leaves its rows unsealed.
	sealInterval = 2 * time.Second
	// exitSealTimeout bounds the delay that a backlog of unsealed rows adds to an exit.
	exitSealTimeout = 100 * time.Millisecond
)

// runSealer seals new rows and exports those of commands every sealInterval, until ctx is cancelled.
func (g *Gate) runSealer(ctx context.Context, serverKind string) {
	exporter := commandExporter{gate: g, serverKind: serverKind}
	var isFailing bool
	for tick := time.Tick(sealInterval); ; {
		select {
		case <-ctx.Done():
			return
		case <-tick:
		}
		// The client of a scoped server can read its log, so that log gets only the server's own rows.
		isExporting := !g.indexLog.isMuted.Load() && g.opts.Logger.Enabled(ctx, slog.LevelInfo)
		var err error
		if isExporting {
			err = exporter.exportNewRows(ctx)
		}
		if err == nil && g.hasUnsealedRows.Load() {
			if err = upgrade.RemaskArguments(ctx, g.store.Catalog); err == nil {
				err = g.sealRows(ctx)
			}
		}
		if err != nil && ctx.Err() == nil && !isFailing {
			g.opts.Logger.Warn("cannot seal or export audit rows; retrying", "error", err)
		}
		isFailing = err != nil
	}
}

// sealRows seals the rows of all processes, and logs the head of the chain.
func (g *Gate) sealRows(ctx context.Context) error {
	g.hasUnsealedRows.Store(false)
	head, err := g.auth.Audit.Seal(ctx)
	if err != nil {
		g.hasUnsealedRows.Store(true)
	}
	if head.Number != 0 {
		g.opts.Logger.Info("audit head", "head", head.String())
	}
	return err
}

// sealOnExit seals on a best-effort basis: the next process seals any rows that remain.
func (g *Gate) sealOnExit() {
	if !g.hasUnsealedRows.Load() {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), exitSealTimeout)
	defer cancel()
	if err := g.sealRows(ctx); err != nil {
		g.opts.Logger.Debug("audit rows remain unsealed", "error", err)
	}
}

// A commandExporter writes the rows of commands to a server's log, because commands have no exported log. The catalog
// stores its position, so the first server of a kind to start exports the rows that were written while none ran.
type commandExporter struct {
	gate       *Gate
	serverKind string
	isStarted  bool
	// lastID is the last row that was examined, and savedID the position in the catalog.
	lastID, savedID int64
}

const (
	// maxExportedRows keeps one interval's rows well below the log writer's backlog limit.
	maxExportedRows = 500
	// maxUnsavedRows bounds the rows that a new server examines again.
	maxUnsavedRows = 10_000
)

func (e *commandExporter) exportNewRows(ctx context.Context) (err error) {
	db := e.gate.store.Catalog
	if !e.isStarted {
		if e.savedID, err = db.GetAuditExportPosition(ctx, e.serverKind); err != nil {
			return err
		}
		e.lastID, e.isStarted = e.savedID, true
	}
	newest, err := db.ListAuditRows(ctx, record.AuditFilter{AfterID: e.lastID, Limit: 1})
	if len(newest) == 0 {
		return err
	}
	e.gate.hasUnsealedRows.Store(true) // so that the log also gets a head for the rows of other processes
	rows, err := db.ListAuditRows(ctx, record.AuditFilter{
		AfterID: e.lastID, BeforeID: newest[0].ID + 1, Transport: record.LocalTransport, OldestFirst: true, Limit: maxExportedRows,
	})
	if err != nil {
		return err
	}
	for _, row := range rows {
		if row.RequestID != "" { // otherwise it is from an earlier format
			e.gate.logAuditRow(ctx, slog.LevelInfo, "audit", row)
		}
	}
	e.lastID = newest[0].ID
	if len(rows) == maxExportedRows {
		e.lastID = rows[len(rows)-1].ID
	}
	if len(rows) == 0 && e.lastID-e.savedID < maxUnsavedRows {
		return nil
	}
	e.savedID = e.lastID
	return db.SetAuditExportPosition(ctx, e.serverKind, e.lastID)
}
