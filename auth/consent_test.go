package auth

import (
	"fmt"
	"sync"
	"sync/atomic"
	"testing"

	"tessera/schema/record"
)

func (f fixture) assertConsentResult(tool string, projects []int64, expected string) {
	f.t.Helper()
	if actual := fmt.Sprintf("%+v", must(f.Consents.Evaluate(f.t.Context(), ConsentRequest{Client: "c", Tool: tool, ProjectIDs: projects}))); actual != expected {
		f.t.Errorf("%s on %v: actual %s, expected %s", tool, projects, actual, expected)
	}
}

const allowedResult = "{UndecidedIDs:[] DeniedIDs:[]}"

func TestLaterAndNarrowerDecisionsTakePrecedence(t *testing.T) {
	runWithStore(t, func(t *testing.T, f fixture) {
		f.assertConsentResult("grep", []int64{1}, "{UndecidedIDs:[1] DeniedIDs:[]}")
		if pending := must(f.Consents.List(t.Context())); len(pending) != 1 || pending[0].Decision != record.Pending {
			t.Errorf("pending requests: %+v", pending)
		}
		allTools := record.Consent{Client: "c", ProjectID: 1, Tool: record.AllTools, Decision: record.Granted}
		f.assertErrorIs(f.Consents.SetDecision(t.Context(), allTools), nil)
		f.assertErrorIs(f.Consents.SetDecision(t.Context(), record.Consent{Client: "c", ProjectID: 1, Tool: "grep", Decision: record.Denied}), nil)
		f.assertConsentResult("search", []int64{1}, allowedResult)
		f.assertConsentResult("grep", []int64{1}, "{UndecidedIDs:[] DeniedIDs:[1]}")
		f.assertErrorIs(f.Consents.SetDecision(t.Context(), allTools), nil)
		f.assertConsentResult("grep", []int64{1}, allowedResult)
		must(f.Consents.Delete(t.Context(), "c", 0, record.AllTools))
		f.assertConsentResult("grep", []int64{1}, "{UndecidedIDs:[1] DeniedIDs:[]}")
	})
}

func TestSingleUseConsentIsConsumedByOneAllowedCall(t *testing.T) {
	runWithStore(t, func(t *testing.T, f fixture) {
		f.assertErrorIs(f.Consents.SetDecision(t.Context(), record.Consent{Client: "c", ProjectID: 1, Tool: "grep", Decision: record.Granted, SingleUse: true}), nil)
		f.assertConsentResult("grep", []int64{1, 2}, "{UndecidedIDs:[2] DeniedIDs:[]}")
		var (
			calls        sync.WaitGroup
			allowedCount atomic.Int32
		)
		for range 8 {
			calls.Go(func() {
				if must(f.Consents.Evaluate(t.Context(), ConsentRequest{Client: "c", Tool: "grep", ProjectIDs: []int64{1}})).IsAllowed() {
					allowedCount.Add(1)
				}
			})
		}
		if calls.Wait(); allowedCount.Load() != 1 {
			t.Errorf("%d calls were allowed; expected 1", allowedCount.Load())
		}
	})
}
