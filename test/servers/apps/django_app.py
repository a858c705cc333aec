"""Django REST Framework on SQLite: /books/, and /customers/, /orders/ and /lines/ with foreign keys."""

import os
import sys
import threading
from wsgiref.simple_server import WSGIRequestHandler, make_server

import django
from django.conf import settings

settings.configure(
    SECRET_KEY="only for tests",
    ALLOWED_HOSTS=["127.0.0.1"],
    ROOT_URLCONF=__name__,
    USE_TZ=True,
    TIME_ZONE="UTC",
    DEFAULT_AUTO_FIELD="django.db.models.AutoField",
    INSTALLED_APPS=["rest_framework", __name__],
    MIDDLEWARE=["django.middleware.common.CommonMiddleware"],
    # One thread serves every request, so they all see this one database.
    DATABASES={"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": ":memory:"}},
    REST_FRAMEWORK={"UNAUTHENTICATED_USER": None, "DEFAULT_AUTHENTICATION_CLASSES": []},
)
django.setup()

# These modules read the settings as they load.
from django.core.wsgi import get_wsgi_application
from django.db import connection, models
from rest_framework import pagination, response, routers, serializers, viewsets


class Row(models.Model):
    class Meta:
        abstract = True
        ordering = ["id"]


class Book(Row):
    title = models.CharField(max_length=20)
    author = models.CharField(max_length=50)
    details = models.JSONField(default=dict)
    updated = models.DateTimeField(auto_now=True)


class Customer(Row):
    name = models.CharField(max_length=20, unique=True)


class Order(Row):
    customer = models.ForeignKey(Customer, on_delete=models.PROTECT)
    note = models.CharField(max_length=20, blank=True, default="")


class Line(Row):
    order = models.ForeignKey(Order, on_delete=models.PROTECT)
    product = models.CharField(max_length=20)
    quantity = models.PositiveIntegerField(default=1)


class BookSerializer(serializers.ModelSerializer):
    class Meta:
        model = Book
        fields = "__all__"


class BookTitleSerializer(serializers.ModelSerializer):
    class Meta:
        model = Book
        fields = ["id", "title"]


class CustomerSerializer(serializers.ModelSerializer):
    class Meta:
        model = Customer
        fields = ["id", "name"]


class OrderSerializer(serializers.ModelSerializer):
    customerId = serializers.PrimaryKeyRelatedField(source="customer", queryset=Customer.objects)

    class Meta:
        model = Order
        fields = ["id", "customerId", "note"]


class LineSerializer(serializers.ModelSerializer):
    orderId = serializers.PrimaryKeyRelatedField(source="order", queryset=Order.objects)

    class Meta:
        model = Line
        fields = ["id", "orderId", "product", "quantity"]


class Pages(pagination.PageNumberPagination):
    page_size = 3
    page_size_query_param = "size"


class Books(viewsets.ModelViewSet):
    queryset = Book.objects.all()
    pagination_class = Pages

    def get_serializer_class(self):
        return BookTitleSerializer if "brief" in self.request.query_params else BookSerializer


class Related(viewsets.ModelViewSet):
    """Answers 409 to the removal of a row that another still refers to."""

    def handle_exception(self, error):
        if isinstance(error, models.ProtectedError):
            return response.Response({"detail": "Other rows refer to it."}, status=409)
        return super().handle_exception(error)


class Customers(Related):
    queryset = Customer.objects.all()
    serializer_class = CustomerSerializer


class Orders(Related):
    queryset = Order.objects.all()
    serializer_class = OrderSerializer


class Lines(Related):
    queryset = Line.objects.all()
    serializer_class = LineSerializer


class QuietHandler(WSGIRequestHandler):
    def log_message(self, *args):
        pass


router = routers.SimpleRouter()
with connection.schema_editor() as editor:
    for views in (Books, Customers, Orders, Lines):
        router.register(views.__name__.lower(), views)
        editor.create_model(views.queryset.model)
urlpatterns = router.urls


def exit_with_parent():
    sys.stdin.read()
    os._exit(0)


threading.Thread(target=exit_with_parent, daemon=True).start()
server = make_server("127.0.0.1", 0, get_wsgi_application(), handler_class=QuietHandler)
server.socket.listen(128)
print(f"Serving http://127.0.0.1:{server.server_port}", flush=True)
server.serve_forever()
