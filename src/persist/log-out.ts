// A log-out is a commit that clears the store. Each part of the mirror then forgets what it knows, and
// stores only what else that commit has written.
//
// | the log-out is | the storage                                                                       |
// | -------------- | --------------------------------------------------------------------------------- |
// | `own`          | is emptied by the journal's next write. Pulls wait for that                       |
// | `followed`     | loses only the records that this tab knows, as the rest may be the next user's    |

export type LogOut = 'own' | 'followed';
