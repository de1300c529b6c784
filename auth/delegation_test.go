package auth

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"tessera/internal/glob"
)

var (
	samplePaths = []string{"src/**", "src/pay/**", "src/*.go", "**/*.go", "docs", "docs/**", "src/pay/card.go", "*", "src/{pay,tax}/**"}
	sampleFiles = []string{"main.go", "src/a.go", "src/a.txt", "src/pay/card.go", "src/pay/x/y.md", "src/tax/t.go", "docs/d.md", "lib/docs/e.go"}
	sampleTools = []string{"search", "grep", "read_file"}
)

func sampleItems[T any](r *rand.Rand, items []T, maxCount int) (sample []T) {
	for range r.IntN(maxCount + 1) {
		sample = append(sample, items[r.IntN(len(items))])
	}
	return sample
}

// A permission is one combination of project, file and tool that a token allows.
type permission struct {
	project    int64
	file, tool string
}

// listPermissions returns the current permissions of token.
func (f fixture) listPermissions(token string) (permissions []permission) {
	s, err := f.Tokens.ValidateDigest(f.t.Context(), ComputeDigest(token))
	if err != nil {
		return nil
	}
	for _, file := range sampleFiles {
		if len(s.Paths) > 0 && !slices.ContainsFunc(s.Paths, func(p string) bool { return must(glob.New(p)).MatchFromRoot(file) }) {
			continue
		}
		for _, tool := range sampleTools {
			for _, project := range []int64{1, 2} {
				if s.CanRead(project) && s.CheckTool(tool) == nil {
					permissions = append(permissions, permission{project, file, tool})
				}
			}
		}
	}
	return permissions
}

func TestDelegatedTokenNeverExceedsItsIssuer(t *testing.T) {
	type chainEntry struct {
		token  string
		id     int64
		issuer int
	}
	nestedCount := 0
	for seed := range uint64(40) {
		runWithStore(t, func(t *testing.T, f fixture) {
			r, ctx := rand.New(rand.NewPCG(seed, 0)), t.Context()
			for _, name := range []string{"first", "second"} {
				must(f.Collections.Create(ctx, name, []int64{1, 2}))
			}
			token, root := f.issueToken("root", Scope{Level: Collection, CollectionIDs: []int64{1}, Paths: sampleItems(r, samplePaths, 2), Delegate: true}, Session{AgentID: Owner})
			chain := []chainEntry{{token, root.ID, 0}}
			for range 50 {
				i := max(r.IntN(len(chain)), r.IntN(len(chain)))
				caller, err := f.Tokens.ValidateDigest(ctx, ComputeDigest(chain[i].token))
				// Many of these actions are rejected. Only the resulting permissions are checked.
				switch action := r.IntN(20); {
				case action < 2:
					must(f.Collections.SetMember(ctx, 1, 1+r.Int64N(2), r.IntN(2) == 0))
				case action < 4:
					time.Sleep(time.Duration(r.IntN(20)) * time.Second)
				case err != nil:
				case action == 4 && i > 0:
					must(f.Tokens.RevokeID(ctx, caller.ID, false))
				case action == 5:
					_ = f.Tokens.NewManager(caller).Extend(ctx, chain[r.IntN(len(chain))].id, time.Hour)
				default:
					requested := Scope{Level: levels[r.IntN(len(levels))], Paths: sampleItems(r, samplePaths, 1), Tools: sampleItems(r, sampleTools, 1), Delegate: r.IntN(5) > 0}
					if requested.Level == Project {
						requested.ProjectIDs = []int64{1 + r.Int64N(2)}
					} else {
						requested.CollectionIDs = []int64{1 + r.Int64N(2)}
					}
					if token, s, err := f.Tokens.Issue(ctx, caller, Grant{"agent", requested, time.Duration(1+r.IntN(120)) * time.Second}); err == nil {
						chain = append(chain, chainEntry{token, s.ID, i})
						nestedCount += min(i, 1)
					}
				}
				permissions := make([][]permission, len(chain))
				for i, l := range chain {
					permissions[i] = f.listPermissions(l.token)
					if excess := subtract(permissions[i], permissions[l.issuer]); len(excess) > 0 {
						t.Fatalf("seed %d: token %d reads %v, and its issuer does not", seed, l.id, excess)
					}
				}
			}
		})
	}
	if nestedCount < 40 {
		t.Errorf("only %d tokens were issued by a nested delegate; expected at least 40", nestedCount)
	}
}

func TestDelegateManagesOnlyItsDescendants(t *testing.T) {
	runWithStore(t, func(t *testing.T, f fixture) {
		ctx, projectScope := t.Context(), Scope{Level: Project, ProjectIDs: []int64{1}}
		delegate := projectScope
		delegate.Delegate = true
		_, lead := f.issueToken("lead", delegate, Session{AgentID: Owner})
		unrelatedToken, unrelated := f.issueToken("worker", projectScope, Session{AgentID: Owner})
		workerToken, worker := f.issueToken("worker", projectScope, lead)

		manager := f.Tokens.NewManager(lead)
		if listed := must(manager.List(ctx)); len(listed) != 1 || listed[0].ID != worker.ID {
			t.Errorf("List returned %v; expected only the delegated token", listed)
		}
		f.assertErrorIs(manager.Extend(ctx, unrelated.ID, time.Hour), ErrNotFound)
		if n, m := must(manager.RevokeOne(ctx, "worker", unrelated.ID, true)), must(manager.Revoke(ctx, "worker", true)); n != 0 || m != 1 {
			t.Errorf("revoked %d tokens by ID and %d by agent; expected 0 and 1", n, m)
		}
		f.assertToken(workerToken, ErrInvalidSession)
		if err := f.assertToken(unrelatedToken, nil).CheckIssuer(); !errors.Is(err, ErrInsufficientScope) {
			t.Errorf("CheckIssuer of a non-delegate returned %v; expected ErrInsufficientScope", err)
		}
	})
}
