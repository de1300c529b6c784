// Tessera is code search for teams of coding agents. Run "tessera help" for its commands.
package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"tessera/auth"
)

// An exitCode is an error that sets the exit status and prints no message.
type exitCode int

func (c exitCode) Error() string { return fmt.Sprintf("exit code %d", int(c)) }

const (
	exitNoMatch exitCode = 1
	exitFailure exitCode = 2
)

func main() { os.Exit(runMain(os.Args[1:])) }

func runMain(args []string) int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // a second signal terminates the process immediately

	a := newApp()
	root := newRootCommand(a)
	root.SetArgs(args)
	err := root.ExecuteContext(ctx)
	if err = cmp.Or(a.close(), err); err == nil {
		return 0
	}
	if code, ok := errors.AsType[exitCode](err); ok {
		return int(code)
	}
	if ctx.Err() != nil && errors.Is(err, context.Canceled) {
		err = errors.New("interrupted")
	}
	fmt.Fprintln(a.stderr, "Error:", escapeLines(auth.RedactTokens(err.Error())))
	// Programs may compare the gate's fixed error messages, so only a terminal gets the hint.
	switch {
	case a.options.Token == "" || !isTerminal(a.stderr):
	case errors.Is(err, auth.ErrInvalidSession), errors.Is(err, auth.ErrExpired):
		a.printStatus("The token in %s is expired, revoked or from another store. Request a new one, or connect to its gateway with `tessera serve --remote URL`.", tokenVariable)
	case errors.Is(err, auth.ErrInsufficientScope):
		a.printStatus("The command ran under the token in %s. Request a wider scope from its issuer.", tokenVariable)
	}
	return int(exitFailure)
}
