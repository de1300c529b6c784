package auth

import (
	"fmt"
	"testing"
	"time"
)

// newAssertion returns a provider assertion for the subject ada in groups.
func newAssertion(groups ...string) Assertion {
	return Assertion{
		Issuer: "https://id.example.com", Subject: "ada", Groups: groups,
		Digest: ComputeDigest(fmt.Sprint(groups)), ValidUntil: time.Now().Add(time.Hour),
	}
}

func (f fixture) authenticate(groups ...string) Session {
	return must(f.Grants.Authenticate(f.t.Context(), newAssertion(groups...)))
}

func TestGrantsMergeOnlyIfOneScopeRepresentsTheirUnion(t *testing.T) {
	runWithStore(t, func(t *testing.T, f fixture) {
		web, api := []int64{1}, []int64{2}
		for group, scope := range []Scope{
			0: {Level: Project, ProjectIDs: web, Paths: []string{"src/**"}},
			1: {Level: Project, ProjectIDs: web, Paths: []string{"docs/**"}},
			2: {Level: Project, ProjectIDs: web, Tools: []string{"grep"}},
			3: {Level: Project, ProjectIDs: web, Tools: []string{"search"}},
			4: {Level: Project, ProjectIDs: web},
			5: {Level: Project, ProjectIDs: api},
			6: {Level: Project, ProjectIDs: web, Delegate: true},
			7: {Level: Project, ProjectIDs: api, Delegate: true},
			8: globalScope,
		} {
			must(f.Grants.Add(t.Context(), "", fmt.Sprint(group), scope))
		}
		for _, c := range []struct {
			name     string
			groups   []string
			expected string // level, projects, paths, tools and delegate
		}{
			{"paths are merged", []string{"0", "1"}, "project [1] [docs/** src/**] [] false"},
			{"tools are merged", []string{"2", "3"}, "project [1] [] [grep search] false"},
			{"projects are merged", []string{"4", "5"}, "project [1 2] [] [] false"},
			{"an unrestricted grant subsumes restricted ones", []string{"0", "2", "4"}, "project [1] [] [] false"},
			{"a global grant subsumes all others", []string{"0", "8"}, "global [] [] [] false"},
			{"without a union, the less restricted grant applies", []string{"0", "5"}, "project [2] [] [] false"},
			{"on a tie, the older grant applies", []string{"0", "2"}, "project [1] [src/**] [] false"},
			{"delegation is granted for every project", []string{"0", "6", "7"}, "project [1 2] [] [] true"},
			{"delegation is not granted for api", []string{"5", "6"}, "project [1 2] [] [] false"},
		} {
			s := f.authenticate(c.groups...)
			if actual := fmt.Sprint(s.Level, " ", s.ProjectIDs, s.Paths, s.Tools, s.Delegate); actual != c.expected {
				t.Errorf("%s: actual %s, expected %s", c.name, actual, c.expected)
			}
		}
	})
}

func TestDelegatedTokenNarrowsAndExpiresWithGrant(t *testing.T) {
	runWithStore(t, func(t *testing.T, f fixture) {
		ctx := t.Context()
		web := must(f.Grants.Add(ctx, "ada", "", Scope{Level: Project, ProjectIDs: []int64{1}, Delegate: true}))
		api := must(f.Grants.Add(ctx, "", "leads", Scope{Level: Project, ProjectIDs: []int64{2}, Delegate: true}))
		token, _ := f.issueToken("worker", Scope{Level: Project, ProjectIDs: []int64{1, 2}}, f.authenticate("leads"))
		if s := f.assertToken(token, nil); !s.CanRead(1) || !s.CanRead(2) {
			t.Errorf("with both grants the token is %+v", s)
		}
		f.assertErrorIs(f.Grants.Remove(ctx, api.ID), nil)
		if s := f.assertToken(token, nil); !s.CanRead(1) || s.CanRead(2) {
			t.Errorf("with one grant the token is %+v", s)
		}
		must(f.Grants.Add(ctx, "ada", "", webScope))
		f.assertErrorIs(f.Grants.Remove(ctx, web.ID), nil)
		f.assertErrorIs(f.authenticate("leads").CheckIssuer(), ErrInsufficientScope)
		f.assertToken(token, ErrInvalidSession)
	})
}

func TestRevokeMatchesASignedInUsersEmail(t *testing.T) {
	runWithStore(t, func(t *testing.T, f fixture) {
		must(f.Grants.Add(t.Context(), "ada", "", Scope{Level: Project, ProjectIDs: []int64{1}}))
		assertion := newAssertion()
		assertion.Name = "ada@example.com"
		must(f.Grants.Authenticate(t.Context(), assertion))
		if revokedCount := must(f.Tokens.Revoke(t.Context(), "ada@example.com", false)); revokedCount != 1 {
			t.Errorf("revoked %d tokens, expected 1", revokedCount)
		}
	})
}
