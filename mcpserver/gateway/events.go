package gateway

import (
	"context"
	"errors"
	"log/slog"
	"strings"

	"tessera/auth"
	"tessera/internal/store/catalog"
	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/guard"
)

// A severity is the priority of a security event.
type severity string

const (
	severityInfo     severity = "info"
	severityWarning  severity = "warning"
	severityCritical severity = "critical"
)

// severityByCode contains the error codes that are security events.
var severityByCode = map[gate.Code]severity{
	gate.Unauthenticated:   severityWarning,
	gate.ForbiddenScope:    severityWarning,
	gate.ForbiddenSession:  severityCritical, // a session ID or token may have been stolen
	gate.InvalidCode:       severityWarning,
	gate.RateLimited:       severityWarning,
	guard.ForbiddenAddress: severityWarning,
	guard.ForbiddenOrigin:  severityWarning,
	guard.OutsideWorkspace: severityWarning,
	guard.TooLarge:         severityWarning,
	guard.TooSlow:          severityInfo,
}

// logCallError logs a failed call. The gate has already counted it.
func logCallError(ctx context.Context, failure error) { getRequest(ctx).logError(failure) }

// recordError counts and logs an error that did not come from the gate.
func (req *request) recordError(err error) {
	req.g.gate.Metrics().CountRejection(getErrorCode(err))
	req.logError(err)
}

func (req *request) logError(err error) {
	req.isLogged.Store(true)
	req.chargeRejection(err)
	problem := guard.NewProblem(err)
	if s, ok := severityByCode[problem.Code]; ok {
		req.logEvent(s, strings.ToLower(string(problem.Code)), "reason", gate.Truncate(problem.Message, 300))
	}
	// The client receives no detail of a server error, so the log must contain it.
	isServerError := problem.Code == gate.Internal && !errors.Is(err, errDisconnected) || errors.Is(err, catalog.ErrUnavailable)
	if isServerError && req.g.limits.logLines.Take(req.ctx, req.peer.Key()+" server error") == nil {
		req.g.gate.Logger().Error("request failed", "code", problem.Code, "error", gate.Truncate(auth.RedactTokens(err.Error()), 2000))
	}
}

func (req *request) logFingerprintChange(previous string) {
	req.g.gate.Metrics().ChangedFingerprints.Inc()
	req.logEvent(severityWarning, "fingerprint_changed", "previous", previous)
}

// logEvent writes a security event. The rate limit is per address and event, so a flood of one event does not
// suppress the others.
func (req *request) logEvent(s severity, event string, details ...any) {
	if req.g.limits.logLines.Take(req.ctx, req.peer.Key()+" "+event) != nil {
		return
	}
	level := slog.LevelWarn
	if s == severityInfo {
		level = slog.LevelInfo
	}
	attrs := []any{
		"event", event, "severity", string(s), "address", req.peer.Addr.String(), "fingerprint", req.peer.Fingerprint,
		"route", gate.Truncate(auth.RedactTokens(req.r.URL.Path), 100),
	}
	if req.session.AgentID != "" {
		attrs = append(attrs, "agent_id", req.session.AgentID)
	}
	req.g.gate.Logger().Log(req.ctx, level, "security", append(attrs, details...)...)
}
