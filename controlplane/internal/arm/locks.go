package arm

import (
	"fmt"
	"net/http"
	"strings"
	"unicode/utf8"

	"github.com/acre-emulator/acre/internal/base/journal"
	"github.com/acre-emulator/acre/internal/base/shell"
	"github.com/acre-emulator/acre/internal/store/resources"
)

const (
	lockKind     resources.Kind[lockProperties] = authorizationNamespace + "/locks"
	maxLockNotes                                = 512
)

type lockProperties struct {
	Level string `json:"level" arm:"required" enum:"CanNotDelete ReadOnly"`
	Notes string `json:"notes,omitempty"`
}

var isLockName = pattern(`[^<>%&:\\?/]{1,260}`)

func locks() *resourceType[lockProperties] {
	return &resourceType[lockProperties]{
		kind:    lockKind,
		api:     "ManagementLocks",
		verbs:   verbs{put: "CreateOrUpdateByScope", get: "GetByScope", delete: "DeleteByScope", list: "ListByScope"},
		scope:   atAnyScope,
		names:   nameRule{valid: isLockName, code: "InvalidLockName", advice: `A name has up to 260 characters, and none of < > % & : \ ? /.`},
		answers: answers{create: http.StatusCreated},
		filters: extensionFilters[lockProperties],
		missing: func(id string) error {
			return armError(http.StatusNotFound, "LockNotFound", "The lock '%s' could not be found.", lastSegment(id))
		},
		admit: func(c *change[lockProperties]) error {
			if c.subscription() == "" {
				return badRequest("MissingSubscription", "A lock must be on a subscription, or on something in one.")
			}
			if utf8.RuneCountInString(c.new.Properties.Notes) > maxLockNotes {
				return badRequest("InvalidLockNotes", "The notes of a lock may have at most %d characters.", maxLockNotes)
			}
			return nil
		},
	}
}

// checkLocks refuses a change to what is locked or lies in a locked scope, and the deletion of what holds a lock.
// A ReadOnly lock stops every action too, even one that only reads, such as listCredentials.
func (r *request) checkLocks() error {
	if r.op.method == http.MethodGet || r.op.method == http.MethodHead || r.op.audience != permitted ||
		r.op.kind == string(lockKind) || r.subscription() == "" {
		return nil
	}
	all, err := lockKind.List(r.ctx, r.store, r.subscription())
	if err != nil {
		return err
	}
	deleting := r.op.method == http.MethodDelete && r.op.kind != tagsKind
	var scopes, ids []string
	for _, lock := range all {
		scope := extensionScope(lock.ID)
		inherited := within(r.subject(), scope)
		if inherited && lock.Properties.Level == "ReadOnly" || deleting && (inherited || within(scope, r.subject())) {
			scopes, ids = append(scopes, scope), append(ids, shell.Quote(lock.ID))
		}
	}
	if len(scopes) == 0 {
		return nil
	}
	verb := "write"
	if deleting {
		verb = "delete"
	}
	journal.From(r.ctx).Deny(fmt.Sprintf("a lock on %s forbids a %s", lastSegment(scopes[0]), verb),
		"az lock delete --ids "+strings.Join(ids, " "))
	return armError(http.StatusConflict, "ScopeLocked",
		"The scope '%s' cannot perform %s operation because following scope(s) are locked: '%s'. Please remove the lock and try again.",
		r.subject(), verb, strings.Join(scopes, ","))
}
