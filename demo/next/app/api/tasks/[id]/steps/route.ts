import { readSteps } from '@/server/database';

export async function GET(_request: Request, { params }: RouteContext<'/api/tasks/[id]/steps'>) {
  return Response.json(await readSteps(Number((await params).id)));
}
