from pe_router.queues.codel import Codel


class Mine(Codel):
    pass
