package authorization

import (
	"fmt"
	"net/http"
	"strings"
	"unicode/utf8"

	"github.com/acre-emulator/acre/controlplane/internal/arm"
	"github.com/acre-emulator/acre/controlplane/internal/providers/resourcemanager"
	"github.com/acre-emulator/acre/internal/base/armerror"
	"github.com/acre-emulator/acre/internal/base/armid"
	"github.com/acre-emulator/acre/internal/base/journal"
	"github.com/acre-emulator/acre/internal/base/shell"
	"github.com/acre-emulator/acre/internal/store/resources"
)

const (
	lockKind     resources.Kind[lockProperties] = Namespace + "/locks"
	maxLockNotes                                = 512
)

type lockProperties struct {
	Level string `json:"level" arm:"required" enum:"CanNotDelete ReadOnly"`
	Notes string `json:"notes,omitempty"`
}

var isLockName = arm.Pattern(`[^<>%&:\\?/]{1,260}`)

func locks() *arm.Type[lockProperties] {
	return &arm.Type[lockProperties]{
		Kind:    lockKind,
		API:     "ManagementLocks",
		Verbs:   arm.Verbs{Put: "CreateOrUpdateByScope", Get: "GetByScope", Delete: "DeleteByScope", List: "ListByScope"},
		Scope:   arm.AtAnyScope,
		Names:   arm.NameRule{Valid: isLockName, Code: armerror.InvalidLockName, Advice: `A name has up to 260 characters, and none of < > % & : \ ? /.`},
		Answers: arm.Answers{Create: http.StatusCreated},
		Filters: extensionFilters[lockProperties],
		Missing: func(id string) error {
			return armerror.LockNotFound.Errorf("The lock '%s' could not be found.", arm.LastSegment(id))
		},
		Admit: func(c *arm.Change[lockProperties]) error {
			if c.Subscription() == "" {
				return armerror.MissingSubscription.Errorf("A lock must be on a subscription, or on something in one.")
			}
			if utf8.RuneCountInString(c.New.Properties.Notes) > maxLockNotes {
				return armerror.InvalidLockNotes.Errorf("The notes of a lock may have at most %d characters.", maxLockNotes)
			}
			return nil
		},
	}
}

// CheckLocks refuses a change to what is locked or lies in a locked scope, and the deletion of what holds a lock.
// A ReadOnly lock stops every action too, even one that only reads, such as listCredentials.
func CheckLocks(r *arm.Request) error {
	if r.Op.Method == http.MethodGet || r.Op.Method == http.MethodHead || r.Op.Audience != arm.Permitted ||
		r.Op.Kind == string(lockKind) || r.Subscription() == "" {
		return nil
	}
	all, err := lockKind.List(r.Ctx, r.Store, r.Subscription())
	if err != nil {
		return err
	}
	deleting := r.Op.Method == http.MethodDelete && r.Op.Kind != resourcemanager.TagsKind
	var scopes, ids []string
	for _, lock := range all {
		scope := arm.ExtensionScope(lock.ID)
		inherited := armid.Within(r.Subject(), scope)
		if inherited && lock.Properties.Level == "ReadOnly" || deleting && (inherited || armid.Within(scope, r.Subject())) {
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
	journal.From(r.Ctx).Deny(fmt.Sprintf("a lock on %s forbids a %s", arm.LastSegment(scopes[0]), verb),
		"az lock delete --ids "+strings.Join(ids, " "))
	return armerror.ScopeLocked.Errorf(
		"The scope '%s' cannot perform %s operation because following scope(s) are locked: '%s'. Please remove the lock and try again.",
		r.Subject(), verb, strings.Join(scopes, ","))
}
