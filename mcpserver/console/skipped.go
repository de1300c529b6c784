package console

import (
	"context"
	"maps"
	"net/http"
	"strconv"

	"tessera/auth"
	"tessera/internal/store/catalog"
	"tessera/internal/util/errkind"
	"tessera/search"
)

const skippedFilesPerPage = 500

type skippedView struct {
	search.Page[search.SkippedFile]
	Project, Reason, Description, NextURL string
}

func (c *Console) loadSkipped(r *http.Request, resolver *auth.Resolver) (any, error) {
	query := r.URL.Query()
	projectID, _ := strconv.ParseInt(query.Get("project"), 10, 64)
	offset, _ := strconv.Atoi(query.Get("offset"))
	view := skippedView{Project: resolver.GetProject(projectID).Name, Reason: query.Get("reason")}
	if view.Description = (project{}).DescribeReason(view.Reason); view.Description == "" || offset < 0 {
		return nil, errBadForm
	}
	operator, err := c.gate.GetOperatorSession(r.Context())
	switch {
	case err != nil:
		return nil, err
	case !operator.CanRead(projectID):
		return nil, auth.NewUnknownProjectError(projectID)
	case view.Reason == catalog.Security && operator.ID != 0:
		return nil, errkind.Errorf(auth.ErrInvalid, "only the owner can list files that the security tier excludes; start tessera console without TESSERA_SESSION_ID")
	}
	err = c.gate.ReadAsOperator(r.Context(), viewTransport, newRequest("console skipped files", struct{}{}), []int64{projectID},
		func(ctx context.Context, v *search.View) (err error) {
			view.Page, err = v.ListSkippedFiles(ctx, view.Reason, offset, skippedFilesPerPage)
			return err
		})
	if view.HasMore {
		next := maps.Clone(query)
		next.Set("offset", strconv.Itoa(offset+len(view.Results)))
		view.NextURL = "skipped?" + next.Encode()
	}
	return view, err
}
