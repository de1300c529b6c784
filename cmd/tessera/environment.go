package main

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"tessera/cmd/tessera/internal/clients"
	"tessera/internal/settings"
)

const tokenVariable = clients.TokenVariable

// readEnvironment applies the environment variables to a, and returns the log level.
// An invalid value is an error, since a fallback could enable dev mode.
func (a *app) readEnvironment() (level slog.Level, err error) {
	switch value := os.Getenv("TESSERA_REQUIRE_AUTH"); strings.ToLower(strings.TrimSpace(value)) {
	case "1", "true", "yes", "on":
		a.options.RequireAuth = true
	case "", "0", "false", "no", "off":
	default:
		return 0, fmt.Errorf("TESSERA_REQUIRE_AUTH is %q; set it to 1 or 0", value)
	}
	if a.environment, err = settings.ReadEnvironment(); err != nil {
		return 0, err
	}
	level = slog.LevelWarn
	if a.isServer {
		level = slog.LevelInfo
	}
	if value := strings.TrimSpace(os.Getenv("TESSERA_LOG")); value != "" && level.UnmarshalText([]byte(value)) != nil {
		return 0, fmt.Errorf("TESSERA_LOG is %q; set it to debug, info, warn or error", value)
	}
	if a.verbose {
		level = slog.LevelDebug
	}
	return level, nil
}

// openLog reads the environment and creates the logger.
func (a *app) openLog() error {
	level, err := a.readEnvironment()
	if err != nil {
		return err
	}
	if a.isServer {
		a.logWriter = &asyncWriter{out: a.stderr}
		a.options.Logger = slog.New(slog.NewJSONHandler(a.logWriter, &slog.HandlerOptions{Level: level}))
	} else {
		a.options.Logger = slog.New(&plainHandler{out: a.stderr, level: level, seenWarnings: new(sync.Map)})
	}
	// Treating the reference as an empty token would grant dev mode to a client that was given a token.
	if clients.IsUnexpanded(a.options.Token) {
		a.options.Logger.Warn(tokenVariable + " contains a reference that the client did not expand, so calls will be denied; " +
			"start the client with `tessera run`, or with the variable set to an empty string")
	}
	return nil
}

// variablePolicies lists the commands that may store variables. Apart from index, they are those that
// delete by retention, or after which another process indexes without the owner's environment.
var variablePolicies = map[string]settings.Policy{
	"index": settings.StoreAll,
	"serve": settings.StoreSafe, "watch": settings.StoreSafe, "worker": settings.StoreSafe, "console": settings.StoreSafe,
	"setup": settings.StoreSafe, "run": settings.StoreSafe, "pair": settings.StoreSafe, "token create": settings.StoreSafe,
	"audit prune": settings.StoreSafe,
}

// storeVariables saves the variables that the running command may store, and logs those that changed a setting or were ignored.
func (a *app) storeVariables(ctx context.Context) error {
	notices, err := a.environment.Store(ctx, a.getStore(), variablePolicies[a.getCommandName()])
	for _, notice := range notices {
		a.options.Logger.Warn(notice)
	}
	return err
}

// getAbsoluteHome returns TESSERA_HOME as an absolute path, or "" if it is unset.
func getAbsoluteHome() (string, error) {
	if home := os.Getenv(clients.HomeVariable); home != "" {
		return filepath.Abs(home)
	}
	return "", nil
}
