package rpc

import (
	"testing"
	"testing/synctest"
	"time"

	"tessera/internal/fixture"
	"tessera/mcpserver/internal/gate"
)

func TestRequestStatesExpireAndAreDeleted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q, question := newSignedStateStore(), gate.Question{}
		issueState := func() string {
			state, err := q.issue(t.Context(), question)
			fixture.Must(t, err)
			return state
		}
		validState, expiredState := issueState(), issueState()
		time.Sleep(elicitationTimeout - time.Second)
		isAccepted := q.redeem(t.Context(), validState, question)
		time.Sleep(time.Second)
		fixture.AssertElements(t, "valid, expired and forged state accepted", []bool{isAccepted, q.redeem(t.Context(), expiredState, question), q.redeem(t.Context(), "9"+expiredState, question)}, true, false, false)
		time.Sleep(2 * elicitationTimeout)
		q.redeem(t.Context(), issueState(), question)
		fixture.AssertElements(t, "stored states", []int{len(q.redeemed)}, 1)
	})
}
